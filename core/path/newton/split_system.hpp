// The split system. In the variables x = ΔX / t and s = t ∘ ΔS, with Â = A diag(t), it solves for v = x − s:
//
//     (P − F) v = R̂_d + Âᵀ (Â Âᵀ)⁻¹ (r_p − Â R̂_d) − F(R̂_c),
//     s = F(R̂_c − v),      x = v + s,      Δy = (Â Âᵀ)⁻¹ Â (R̂_d − s).
//
// Its residual ρ becomes a primal residual Â ρ and a dual residual (I − P) ρ: the inexactness (3.9) of
// Pougkakiotis and Gondzio. The Krylov loop runs in single precision, and its residual is recomputed in
// double.
#pragma once

#include <memory>
#include <vector>

#include "core/path/newton/newton_system.hpp"
#include "krylov/gmres.hpp"
#include "krylov/split_operator.hpp"

namespace krysdp::core {

class SplitSystem final : public NewtonSystem {
 public:
  /// As the `last_resort`, it accepts any direction within the bounds, however far from its aims.
  SplitSystem(const linalg::ConstraintMap& a, std::unique_ptr<krylov::Gram> gram, bool last_resort,
              Context& context);

  static Estimate estimate(const linalg::ConstraintMap& a, const krylov::GramCost& gram);

  [[nodiscard]] Newton name() const override { return Newton::split; }
  [[nodiscard]] Symmetrisation symmetrisation() const override { return Symmetrisation::aho; }
  [[nodiscard]] bool takes_hkm() const override { return false; }
  /// In the middle of the path P − F has small eigenvalues, and infeasibility that is left along them stays.
  [[nodiscard]] double patient_eta() const override { return 0.03; }

 private:
  void set_up(const Linearisation& at) override;
  SolveReport find_direction(const Equations& equations, const Accuracy& asked, Point& direction) override;
  double recover(const Equations& equations, bool absorb, Point& direction, SolveReport& report);
  void absorb_primal(const Equations& equations, Point& direction, SolveReport& report);
  void project(const Equations& equations, double share, Point& direction, SolveReport& report);
  void move(double factor);
  bool correct(double residual, double reduction, bool patient, SolveReport& report);

  bool last_resort_;
  krylov::SplitOperator operator_;
  krylov::TruncatedGmres solver_;
  double point_norm_ = 0;  // ‖(X / t, t ∘ S)‖
  double cold_norm_ = 0;   // of the right-hand side of the first solve at this point
  Vector v_, residual_;
  Vector filtered_v_, filtered_target_;  // F(v) and F(R̂_c)
  Vector rows_;                          // after recover(): (Â Âᵀ)⁻¹ times the primal residual
  std::vector<float> packed_residual_, packed_correction_;
};

}  // namespace krysdp::core
