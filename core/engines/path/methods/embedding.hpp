// The self-dual embedding (Ye, Todd and Mizuno 1994),
//
//     A X = b τ,      Aᵀy + S = C τ,      bᵀy − C•X = κ,
//
// which always has an interior and bounded solutions. It is homogeneous, so each iterate is divided by its τ
// and is an ordinary point; a ray shows as a point that grows. Write a direction that removes the share η of
// the residuals as Δτ (X, y, S) + Δ′. Since D(S) = X in every cone, Δ′ solves the ordinary Newton system for
//
//     (η + Δτ) r_p,      (η + Δτ) R_d,      R_c − 2 Δτ X,
//
// and the last equation becomes  ψ(Δ′) + Δτ (X•S + κ) = η (X•S + κ) + S•R_c + r_κ,  with ψ(Δ) = r_pᵀΔy −
// R_d•ΔX. One adjoint solve, z for (r_p, −R_d, 0), gives ψ for any right-hand side (w r_p, w R_d, R) before
// it is solved: it is w (r_pᵀz_y + R_d•z_X) + R•z_S. Any Δτ gives a valid direction, so z need only be rough,
// and Δτ = 0 is the infeasible method with τ held fixed. τ is never let grow.
#pragma once

#include "core/judge/model.hpp"

namespace krysdp::core {

class Embedding {
 public:
  struct Step {
    double tau = 0, kappa = 0;
  };

  /// Takes the adjoint solve at a new point. It keeps z_S, and leaves the adjoint as scratch.
  void linearise(const Point& point, const Residuals& residuals, double degree, Point& adjoint);
  /// Forgets κ: τ stays fixed until the next linearise().
  void hold() { kappa_ = 0; }
  [[nodiscard]] bool is_active() const { return kappa_ > 0; }
  [[nodiscard]] double kappa() const { return kappa_; }

  /// The step for the target R_c, with `product` as the target of τ κ. R_c becomes R_c − 2 Δτ X.
  Step step(const Point& point, double share, double product, Span target) const;
  /// The longest steps, up to a limit, that keep τ and κ positive.
  [[nodiscard]] double reach(Step step, double limit) const;
  void move(Step step, double length);

 private:
  Vector adjoint_;
  double kappa_ = 0, gap_ = 0;
  double feasibility_ = 0, slope_ = 0;  // ψ for (r_p, R_d, 0), and the factor of Δτ
};

}  // namespace krysdp::core
