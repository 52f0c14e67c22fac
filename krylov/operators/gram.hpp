// The sparse factor of Â Âᵀ, for the scaled constraints Â = A diag(t).
#pragma once

#include <memory>

#include "linalg/factor/sparse_cholesky.hpp"
#include "linalg/schur/constraint_map.hpp"

namespace krysdp::krylov {

/// The counted work of factoring and of a solve, and the memory.
struct GramCost {
  double setup, solve, bytes;
};

class Gram {
 public:
  /// Only analyses. The ordering puts dense constraints last, where they cause no fill.
  explicit Gram(const linalg::ConstraintMap& constraints);

  /// What the analysis itself takes, which is known beforehand.
  static GramCost least_cost(const linalg::ConstraintMap& constraints);
  [[nodiscard]] GramCost cost() const;
  /// The order of the largest dense triangle in the factor.
  [[nodiscard]] linalg::Index widest() const { return factor_ ? factor_->widest() : 1; }

  /// Factors for a new t, given as a block-diagonal matrix.
  void prepare(linalg::View t);
  /// y = (Â Âᵀ)⁻¹ y.
  void solve(linalg::Span y) const;

  /// Adds Bᵀ (Â Âᵀ)⁻¹ B to the lower triangle of a dense matrix.
  void add_inverse_congruence(const linalg::SparseMatrix& b, double* matrix, const linalg::Poll& poll) const;

  /// Â with unit rows, in both orientations, and the solve with its Gram matrix.
  [[nodiscard]] const linalg::SparseMatrix& by_position() const { return by_position_; }
  [[nodiscard]] const linalg::SparseMatrix& by_constraint() const { return by_constraint_; }
  void solve_normalised(linalg::Span y) const;

 private:
  bool factor(double shift);
  void solve_panel(double* panel) const;

  const linalg::ConstraintMap& constraints_;
  linalg::SparseMatrix by_position_, by_constraint_;
  std::unique_ptr<linalg::SparseCholesky> factor_;  // null if no two rows share a position
  std::vector<linalg::Index> short_, long_;         // the positions, if some have too many users for it
  linalg::Vector row_scale_;
};

}  // namespace krysdp::krylov
