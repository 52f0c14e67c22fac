// M, formed and factored in double-double, for when double precision has run out of digits. It stays in this
// process.
#pragma once

#include "core/newton/schur_factor.hpp"
#include "linalg/schur/extended_schur.hpp"

namespace krysdp::core {

class ExtendedFactor final : public krylov::Operator<double> {
 public:
  /// It has the rows and the pattern of the plain factor, which must outlive it.
  ExtendedFactor(const linalg::ConstraintMap& a, const SchurFactor& plain);

  /// An upper bound.
  static double bytes(const linalg::ConstraintMap& a, const SchurFactor& plain);

  /// The map must be Nesterov–Todd's.
  void factor(const linalg::ScalingMap& map, const linalg::Poll& poll);
  void apply(View r, Span z) override;
  [[nodiscard]] double work() const override { return factor_.solve_work(); }
  [[nodiscard]] double factor_work() const;

 private:
  const linalg::ConstraintMap& a_;
  const linalg::SchurAssembler& assembler_;
  linalg::ExtendedSchur schur_;
  linalg::SparseMatrix high_;
  Vector low_, permuted_;
  linalg::SparseCholesky factor_;
  double shift_;  // as a share of each diagonal entry
};

}  // namespace krysdp::core
