// An owning, compressed-column cholmod_sparse with 64-bit indices.
#pragma once

#include <cholmod.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "linalg/dense/vector.hpp"

namespace krysdp::linalg {

/// A CHOLMOD context that never prints. Each object has its own, so that threads share nothing.
class Cholmod {
 public:
  Cholmod();
  ~Cholmod();
  Cholmod(const Cholmod&) = delete;
  Cholmod& operator=(const Cholmod&) = delete;

  cholmod_common* get() { return &common_; }
  /// Turns a failure of the last call into an exception.
  void check() const;

 private:
  cholmod_common common_{};
};

struct Triplet {
  Index row, column;
  double value;
};

/// One column of a triangular factor: its diagonal entry comes first.
struct FactorColumn {
  const Index* rows;
  const double* values;
  Index length;
};

class SparseMatrix {
 public:
  SparseMatrix() : SparseMatrix(0, 0, Index{0}) {}
  /// Room for `nonzeros` entries, to be filled through starts(), rows() and values().
  SparseMatrix(Index rows, Index columns, Index nonzeros);
  /// No two triplets may share a place. Within a column, entries keep the triplets' order.
  SparseMatrix(Index rows, Index columns, const std::vector<Triplet>& triplets);

  /// A square matrix of zeros, with sorted columns, at places that may repeat.
  static SparseMatrix of_places(Index order, std::vector<Triplet> places);

  /// Where an entry of a sorted column is stored.
  [[nodiscard]] Index place(Index row, Index column) const {
    return std::lower_bound(rows() + begin(column), rows() + end(column), row) - rows();
  }
  [[nodiscard]] Index row_count() const { return static_cast<Index>(matrix_->nrow); }
  [[nodiscard]] Index column_count() const { return static_cast<Index>(matrix_->ncol); }
  [[nodiscard]] Index nonzeros() const { return starts()[column_count()]; }
  [[nodiscard]] Index begin(Index column) const { return starts()[column]; }
  [[nodiscard]] Index end(Index column) const { return starts()[column + 1]; }
  [[nodiscard]] Index length(Index column) const { return end(column) - begin(column); }
  [[nodiscard]] Index* starts() const { return static_cast<Index*>(matrix_->p); }
  [[nodiscard]] Index* rows() const { return static_cast<Index*>(matrix_->i); }
  [[nodiscard]] double* values() const { return static_cast<double*>(matrix_->x); }
  [[nodiscard]] cholmod_sparse* get() const { return matrix_.get(); }

  /// The transpose, with sorted columns.
  [[nodiscard]] SparseMatrix transpose() const;
  /// The matrix of the given columns, in that order.
  [[nodiscard]] SparseMatrix select_columns(const std::vector<Index>& columns) const;
  /// y = Aᵀ x.
  void multiply_transposed(View x, Span y) const;

 private:
  struct Free {
    std::shared_ptr<Cholmod> context;
    void operator()(cholmod_sparse* matrix) const { cholmod_l_free_sparse(&matrix, context->get()); }
  };
  std::unique_ptr<cholmod_sparse, Free> matrix_;
};

}  // namespace krysdp::linalg
