// PCG and conjugate residual on M, with each of the two preconditioners.
#pragma once

#include "core/newton/schur_system.hpp"
#include "krylov/jacobi.hpp"
#include "krylov/low_rank.hpp"

namespace krysdp::core {

inline Newton name_of(krylov::Algorithm algorithm) {
  return algorithm == krylov::Algorithm::conjugate_gradient ? Newton::pcg : Newton::cr;
}

/// The cheapest solve in the early iterations, and to the end on very symmetric problems.
class JacobiSystem final : public SchurSystem {
 public:
  JacobiSystem(const linalg::ConstraintMap& a, krylov::Algorithm algorithm, Context& context)
      : SchurSystem(a, context, base_bytes(a)), algorithm_(algorithm) {}

  static Estimate estimate(const linalg::ConstraintMap& a);

  [[nodiscard]] Newton name() const override { return name_of(algorithm_); }
  [[nodiscard]] Symmetrisation symmetrisation() const override { return Symmetrisation::hkm; }

 private:
  void factor() override { jacobi_.prepare(a(), map()); }
  Index solve_reduced(Span r, Span x, Tolerances tolerances, bool refining) override;

  krylov::Algorithm algorithm_;
  krylov::Jacobi jacobi_;
};

/// For a solution of low rank. The preconditioner grows whenever the steps have cost more than that would.
class LowRankSystem final : public SchurSystem {
 public:
  LowRankSystem(const linalg::ConstraintMap& a, krylov::Algorithm algorithm, Context& context);

  static Estimate estimate(const linalg::ConstraintMap& a);

  [[nodiscard]] Newton name() const override { return name_of(algorithm_); }
  [[nodiscard]] Symmetrisation symmetrisation() const override { return Symmetrisation::nesterov_todd; }

 private:
  using Size = krylov::LowRankPreconditioner::Size;

  void factor() override;
  Index solve_reduced(Span r, Span x, Tolerances tolerances, bool refining) override;
  static Size size_at(const linalg::ConstraintMap& a, int level);
  static double bytes_at(const linalg::ConstraintMap& a, int level);
  [[nodiscard]] double setup_work(Size size) const;
  [[nodiscard]] bool can_grow() const;
  void rebuild();

  krylov::Algorithm algorithm_;
  krylov::LowRankPreconditioner preconditioner_;
  int level_ = 0;
  double step_work_ = 0;  // since the last prepare()
  Vector remainder_, part_;
};

}  // namespace krysdp::core
