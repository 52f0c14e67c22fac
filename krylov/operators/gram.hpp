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
  explicit Gram(const linalg::ConstraintMap& constraints) : Gram(constraints, true) {}

  /// One that solves by conjugate gradients, prepared for t = 1. That pays where the factor fills in, and the
  /// eigenvalues are few or close, as for sums over the rows and columns of a table. Null if a rough solve
  /// takes more than this work.
  static std::unique_ptr<Gram> without_factor(const linalg::ConstraintMap& constraints, double most_work,
                                              const linalg::Poll& poll);
  /// The relative residuals at which conjugate gradients stop.
  static constexpr double kRough = 1e-4;
  static constexpr double kFine = 1e-12;

  /// What the analysis itself takes, which is known beforehand.
  static GramCost least_cost(const linalg::ConstraintMap& constraints);
  [[nodiscard]] GramCost cost() const;
  /// The order of the largest dense triangle in the factor.
  [[nodiscard]] linalg::Index widest() const { return factor_ ? factor_->widest() : 1; }

  /// Factors for a new t, given as a block-diagonal matrix.
  void prepare(linalg::View t);
  /// y = (Â Âᵀ)⁻¹ y.
  void solve(linalg::Span y, double accuracy = kFine) const;

  /// Adds Bᵀ (Â Âᵀ)⁻¹ B to the lower triangle of a dense matrix.
  void add_inverse_congruence(const linalg::SparseMatrix& b, double* matrix, const linalg::Poll& poll) const;

  /// Â with unit rows, in both orientations, and the solve with its Gram matrix.
  [[nodiscard]] const linalg::SparseMatrix& by_position() const { return by_position_; }
  [[nodiscard]] const linalg::SparseMatrix& by_constraint() const { return by_constraint_; }
  void solve_normalised(linalg::Span y, double accuracy = kFine) const;

 private:
  Gram(const linalg::ConstraintMap& constraints, bool analyses);
  /// Returns the steps.
  linalg::Index iterate(linalg::Span y, double accuracy, linalg::Index most_steps) const;
  [[nodiscard]] double step_work() const;
  bool factor(double shift);
  void solve_panel(double* panel) const;

  const linalg::ConstraintMap& constraints_;
  linalg::SparseMatrix by_position_, by_constraint_;
  std::unique_ptr<linalg::SparseCholesky> factor_;  // null if no two rows share a position
  std::vector<linalg::Index> short_, long_;         // the positions, if some have too many users for it
  linalg::Vector row_scale_;
  linalg::Index rough_steps_ = 0;  // of conjugate gradients, if they serve
};

}  // namespace krysdp::krylov
