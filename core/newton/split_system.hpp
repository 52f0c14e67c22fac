// The split system. In the variables x = ΔX / t and s = t ∘ ΔS, with Â = A diag(t), it solves for v = x − s:
//
//     (P − F) v = R̂_d + Âᵀ (Â Âᵀ)⁻¹ (r_p − Â R̂_d) − F(R̂_c),
//     s = F(R̂_c − v),      x = v + s,      Δy = (Â Âᵀ)⁻¹ Â (R̂_d − s).
//
// Its residual ρ becomes a primal residual Â ρ and a dual residual (I − P) ρ: the inexactness (3.9) of
// Pougkakiotis and Gondzio. The Krylov loop runs in single precision, and everything around it in double.
#pragma once

#include <memory>
#include <vector>

#include "core/newton/newton_system.hpp"
#include "krylov/solver.hpp"
#include "krylov/split_operator.hpp"

namespace krysdp::core {

class SplitSystem final : public NewtonSystem {
 public:
  SplitSystem(const linalg::ConstraintMap& a, linalg::Poll poll);

  /// The memory beyond the point: that of the dense parts, known beforehand, and that of the sparse factor.
  static double dense_bytes(const linalg::ConstraintMap& a);
  [[nodiscard]] double factor_bytes() const { return operator_.projector.bytes(); }

  [[nodiscard]] Newton name() const override { return Newton::split; }
  [[nodiscard]] Symmetrisation symmetrisation() const override { return Symmetrisation::nesterov_todd; }
  [[nodiscard]] double expected_work() const override;

  void prepare(const Linearisation& at) override;
  SolveReport solve(const Equations& equations, const Accuracy& accuracy, Point& direction) override;

 private:
  double recover(const Equations& equations, bool absorb, Point& direction, SolveReport& report);
  void project(const Equations& equations, double share, Point& direction, SolveReport& report);
  bool correct(double residual, double reduction, bool patient, SolveReport& report);

  const linalg::ConstraintMap& a_;
  linalg::Poll poll_;
  krylov::SplitOperator operator_;
  krylov::Solver<float> solver_;
  double point_norm_ = 0;  // ‖(X / t, t ∘ S)‖
  double cold_norm_ = 0;   // of the right-hand side of the first solve at this point
  Vector v_, residual_;
  Vector rows_;  // after recover(): (Â Âᵀ)⁻¹ times the primal residual
  std::vector<float> packed_residual_, packed_correction_;
};

}  // namespace krysdp::core
