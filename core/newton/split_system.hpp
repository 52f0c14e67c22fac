// The split system. In the variables x = ΔX / t and s = t ∘ ΔS, with Â = A diag(t), it solves for v = x − s:
//
//     (P − F) v = R̂_d + Âᵀ (Â Âᵀ)⁻¹ (r_p − Â R̂_d) − F(R̂_c),
//     s = F(R̂_c − v),      x = v + s,      Δy = (Â Âᵀ)⁻¹ Â (R̂_d − s).
//
// Its residual ρ becomes a primal residual Â ρ and a dual residual (I − P) ρ: the inexactness (3.9) of
// Pougkakiotis and Gondzio. The Krylov loop runs in single precision, and its residual is recomputed in
// double. Where the bounds allow an error in the third equation, a part of ρ is moved there.
#pragma once

#include <memory>
#include <vector>

#include "core/newton/newton_system.hpp"
#include "krylov/operators/split_operator.hpp"
#include "krylov/solvers/gmres.hpp"

namespace krysdp::core {

class SplitSystem final : public NewtonSystem {
 public:
  /// As the `last_resort`, it accepts any direction within the bounds, however far from its aims.
  SplitSystem(const linalg::ConstraintMap& a, std::unique_ptr<krylov::Gram> gram, bool last_resort,
              Context& context);

  static Estimate estimate(const linalg::ConstraintMap& a, const krylov::GramCost& gram);

  [[nodiscard]] Traits traits() const override { return {Newton::split, Symmetrisation::aho}; }

 private:
  void set_up(const Linearisation& at) override;
  SolveReport find_direction(const Equations& equations, const Accuracy& asked, Point& direction) override;
  double recover(const Equations& equations, bool absorb, Point& direction, SolveReport& report);
  /// Where restore() acts.
  enum class Reach { single_numbers, all_blocks };
  void restore(const Equations& equations, double share, Reach reach, Point& direction, SolveReport& report);
  void move(double factor);
  bool correct(double residual, double reduction, bool patient, SolveReport& report);

  bool last_resort_;
  krylov::SplitOperator operator_;
  krylov::TruncatedGmres solver_;
  View x_, s_;
  double point_norm_ = 0;  // ‖(X / t, t ∘ S)‖
  double cold_norm_ = 0;   // of the right-hand side of the first solve at this point
  Vector v_, residual_;
  Vector filtered_v_, filtered_target_;  // F(v) and F(R̂_c)
  Vector rows_;                          // after recover(): (Â Âᵀ)⁻¹ times the primal residual
  std::vector<float> packed_residual_, packed_correction_;
};

}  // namespace krysdp::core
