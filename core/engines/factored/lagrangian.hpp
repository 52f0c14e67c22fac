// The function that the factored engine minimises on its manifold:
//
//     ½ C•Q Qᵀ + ½ yᵀh + ¼ ρ ‖h‖² + Σ (νᵀw + ½ σ ‖w‖²),     h = A(Q Qᵀ) − b,     w = Qᵀv for each kernel.
//
// With ŷ = y + ρ h and the manifold's multipliers Λ, the dual slack is S = C + Aᵀŷ − Λ, which is as sparse as
// the data. The gradient is S Q + Σ v (ν + σ w)ᵀ, and the Hessian is the tangent part of
//
//     V ↦ S V + ρ Aᵀ(A(Q Vᵀ + V Qᵀ)) Q + σ Σ v vᵀ V.
#pragma once

#include "core/engines/factored/general_map.hpp"
#include "core/engines/factored/manifold.hpp"
#include "krylov/operators/operator.hpp"
#include "linalg/sparse/sparse_matrix.hpp"

namespace krysdp::core::factored {

/// The work of a step of PCG, for each column of Q.
double column_work(const Structure& structure);

class Lagrangian final : public krylov::Operator<double> {
 public:
  Lagrangian(const Structure& structure, const linalg::Poll& poll);

  /// Moves to the point of the manifold near this Q. If its columns are the old ones times `rotation`, which
  /// is stored by rows, ν turns with them.
  void move_to(Vector q, Index width, View rotation = {});
  /// The change of the function from here to another point of the manifold, without cancellation.
  [[nodiscard]] double change_to(View q) const;
  /// y and ν become their estimates, and the penalties grow if the last update has gained little.
  void update_multipliers();

  /// The Hessian.
  void apply(View v, Span out) override;
  [[nodiscard]] double work() const override;

  [[nodiscard]] const Manifold& manifold() const { return manifold_; }
  [[nodiscard]] Index width() const { return width_; }
  [[nodiscard]] const Vector& q() const { return q_; }
  [[nodiscard]] const Vector& gradient() const { return gradient_; }
  /// How far update_multipliers() would move the gradient.
  [[nodiscard]] double pull() const { return pull_; }
  [[nodiscard]] const Vector& h() const { return h_; }
  [[nodiscard]] const Vector& estimate() const { return estimate_; }  ///< ŷ
  [[nodiscard]] const Vector& lambda() const { return lambda_; }
  [[nodiscard]] const Vector& w() const { return w_; }  ///< by kernels
  [[nodiscard]] const linalg::SparseMatrix& slack() const { return s_; }
  /// The diagonal of the Hessian's second term.
  [[nodiscard]] Vector penalty_diagonal() const;

 private:
  void evaluate();
  void add_to_slack(const Term& term, double factor);
  void add_adjoint(View factors, double scale, Span out) const;
  [[nodiscard]] Vector kernel_products(View v) const;
  void add_kernels(View rows, double scale, Span out) const;

  const Structure& structure_;
  Manifold manifold_;
  linalg::SparseMatrix s_;
  GeneralMap generals_;
  Vector cost_;  // the values of C + Aᵀy on the pattern of S
  Index width_ = 0;
  Vector q_, gradient_, h_, y_, estimate_, w_, nu_, lambda_;
  mutable Vector dh_;
  Vector storage_;
  double rho_ = 0, sigma_ = 1, pull_ = 0, last_violation_ = std::numeric_limits<double>::infinity();
};

}  // namespace krysdp::core::factored
