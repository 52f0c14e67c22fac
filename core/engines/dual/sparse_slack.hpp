// The dual slack S = Σ yᵢFᵢ − F₀ + τI of all blocks as one sparse matrix, with its Cholesky factor. What is
// needed of Z = S⁻¹ comes from solves with that factor, a panel at a time.
#pragma once

#include <optional>

#include "core/problem/block_matrix.hpp"
#include "linalg/factor/sparse_cholesky.hpp"
#include "linalg/runtime/parallel.hpp"

namespace krysdp::core::dual {

/// The Newton system of the barrier −log det S.
struct BarrierSystem {
  Vector schur;     ///< the lower triangle of Mᵢⱼ = Fᵢ•Z Fⱼ Z
  Vector gradient;  ///< Fᵢ•Z
  Vector drift;     ///< Fᵢ•Z², if it is asked for
};

class SparseSlack {
 public:
  /// Orders and analyses the pattern. Takes no memory for the factor yet.
  explicit SparseSlack(const Problem& problem);

  [[nodiscard]] Index order() const { return matrix_.column_count(); }
  [[nodiscard]] const linalg::SparseCholesky& factor() const { return *factor_; }
  [[nodiscard]] double system_work() const;
  /// The part of it that is known without an ordering.
  static double least_work(const Problem& problem);
  [[nodiscard]] double bytes() const;

  /// Factors S at this point. False if it is not positive definite.
  bool move_to(View y, double tau);
  [[nodiscard]] BarrierSystem system(bool with_drift, const linalg::Poll& poll) const;

  /// out = (Σ yᵢFᵢ) V for a tall V.
  void multiply(View y, Index width, View v, Span out);
  /// Fᵢ•R Rᵀ for i = 0..m.
  [[nodiscard]] Vector traces(Index width, View r) const;
  /// The largest absolute row sum of F₀.
  [[nodiscard]] double cost_bound();

 private:
  // Half of an entry on the diagonal counts for each triangle.
  struct Half {
    Index matrix, row, column;
    double value;
  };

  // Entries that lie near each other in the factor's order, and so share columns of Z. They are paired with
  // themselves and with those of later batches, which have no row before rows.front().
  struct Batch {
    std::vector<Index> rows;   // ascending
    std::vector<Half> halves;  // by matrices
  };

  void assemble(double cost, View y);
  void form_batches();
  void add_panel(std::span<const Half> own, Index first, Index end, View panel, BarrierSystem& system) const;
  void add_batch(Index index, Index top, View columns, std::vector<Vector>& panels,
                 BarrierSystem& system) const;

  Index constraints_, batch_rows_ = 0;
  std::vector<Half> halves_;    // by matrices
  std::vector<Half> permuted_;  // those of the constraints, with row ≤ column in the factor's order
  std::vector<Index> starts_;   // of each constraint in permuted_, where its rows ascend
  std::vector<Batch> batches_;
  std::vector<std::pair<Index, Index>> places_;  // of each half in matrix_
  linalg::SparseMatrix matrix_;                  // both triangles
  std::optional<linalg::SparseCholesky> factor_;
};

}  // namespace krysdp::core::dual
