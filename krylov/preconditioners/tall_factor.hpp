// The B of M = M₀ + B Z Bᵀ, with a row for each constraint. It is sparse, unless a frame makes it dense.
#pragma once

#include "linalg/sparse/sparse_matrix.hpp"

namespace krysdp::krylov {

class TallFactor {
 public:
  /// Both take Bᵀ.
  void assign(linalg::SparseMatrix transposed);
  void assign(linalg::Index order, linalg::Index count, linalg::Vector transposed);

  /// out = B u, and out = Bᵀ z.
  void multiply(linalg::View u, linalg::Span out) const;
  void multiply_transposed(linalg::View z, linalg::Span out) const;
  /// The lower triangle of K gains Bᵀ diag(weights) B, for weights that are not negative.
  void add_gram(linalg::View weights, double* k) const;
  /// Some columns of Bᵀ.
  [[nodiscard]] linalg::SparseMatrix rows(const std::vector<linalg::Index>& wanted) const;
  /// The first column in which a row has an entry.
  [[nodiscard]] linalg::Index first_column(linalg::Index row) const;
  /// Of a product.
  [[nodiscard]] double work() const;
  [[nodiscard]] const linalg::SparseMatrix& sparse() const { return sparse_; }

 private:
  linalg::Index order_ = 0, count_ = 0;
  linalg::SparseMatrix sparse_, sparse_transposed_;
  linalg::Vector dense_;  // Bᵀ
};

}  // namespace krysdp::krylov
