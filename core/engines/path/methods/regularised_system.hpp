// The regularised Newton equations of a proximal method, on any NewtonSystem:
//
//     A ΔX + ρ Δy = r_p,      Aᵀ Δy + ΔS − ρ ΔX = R_d,      ΔX + W ΔS W = R_c.
//
// With ΔS′ = ΔS − ρ ΔX, the last two take the usual form for D′ = (I + ρD)⁻¹ D and R_c′ = R_c − ρ D′(R_c).
// The term ρ Δy is what an extra diagonal block gives, with A = I and
// D′ = ρ.
#pragma once

#include "core/newton/newton_system.hpp"

namespace krysdp::core {

class RegularisedSystem {
 public:
  explicit RegularisedSystem(const linalg::ConstraintMap& a);

  /// A with the extra block. The NewtonSystem must be built on it.
  [[nodiscard]] const linalg::ConstraintMap& constraints() const { return extended_; }

  /// `d` is the Nesterov–Todd map of the point.
  SolveReport solve(NewtonSystem& system, const Point& point, const linalg::ScalingMap& d, double rho,
                    const Equations& equations, const Accuracy& accuracy, Point& direction);

 private:
  linalg::ConstraintMap extended_;
  linalg::ScalingMap map_;
  Vector x_, s_, dual_, target_;
  Point direction_;
};

}  // namespace krysdp::core
