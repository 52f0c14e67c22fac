// The least-squares commutator of Elman and others (2006), carried over from Stokes flow. Given a reference
// D₀ whose M₀ = A D₀ Aᵀ can be solved with, it preconditions M = A D Aᵀ by
//
//     z = M₀⁻¹ A (D₀ D⁻¹ D₀) Aᵀ M₀⁻¹ r.
//
// That is exact if D is a multiple of D₀, and also for any D that keeps the range of Aᵀ.
//
// Adding D₀ Aᵀ M₀⁻¹ r to ΔX removes the residual r from the primal equations. The error moves to the third
// equation, and its size there, in the norm of D⁻¹, is exactly √(rᵀz).
#pragma once

#include "krylov/operators/schur_operator.hpp"

namespace krysdp::krylov {

class Commutator final : public Operator<double> {
 public:
  explicit Commutator(const linalg::ConstraintMap& constraints)
      : middle_map_(constraints.layout()), middle_(constraints), u_(constraints.count()), v_(u_) {
    middle_.use(middle_map_);
  }

  /// `inverse` applies M₀⁻¹. All three must stay unchanged while this is in use.
  void prepare(Operator<double>& inverse, const linalg::ScalingMap& reference, const linalg::ScalingMap& d) {
    inverse_ = &inverse;
    reference_ = &reference;
    middle_map_.assign_commutator(reference, d);
  }

  void apply(linalg::View r, linalg::Span z) override {
    inverse_->apply(r, u_);
    middle_.apply(u_, v_);
    inverse_->apply(v_, z);
  }
  [[nodiscard]] double work() const override { return 2 * inverse_->work() + middle_.work(); }
  void be_precise() { middle_.precise = true; }

  /// ΔX += D₀ Aᵀ M₀⁻¹ r.
  void restore(linalg::View r, linalg::Span dx) {
    inverse_->apply(r, u_);
    linalg::add(1, middle_.image_of(u_, *reference_), dx);
  }

 private:
  Operator<double>* inverse_ = nullptr;
  const linalg::ScalingMap* reference_ = nullptr;
  linalg::ScalingMap middle_map_;
  SchurOperator middle_;
  linalg::Vector u_, v_;
};

}  // namespace krysdp::krylov
