// M = A D Aᵀ without forming it: section 5 of Bellavia and Pieraccini (2004).
#pragma once

#include "krylov/operators/operator.hpp"
#include "linalg/schur/constraint_map.hpp"
#include "linalg/schur/scaling_map.hpp"

namespace krysdp::krylov {

class SchurOperator final : public Operator<double> {
 public:
  explicit SchurOperator(const linalg::ConstraintMap& constraints)
      : constraints_(constraints), v_(constraints.layout().size()), image_(v_.size()) {}

  void use(const linalg::ScalingMap& map) { map_ = &map; }

  /// The paper's product: M w = A sym(X V S⁻¹) with V = Aᵀw, by n solves with the factor of S. V is
  /// symmetric, so its second n solves would only give the transpose of the first, and they are left out.
  void apply_by_solves(linalg::View w, linalg::Span out) {
    constraints_.set_adjoint(w, v_);
    map_->apply_by_solves(v_, image_);
    constraints_.apply(image_, out);
  }

  /// Unless `always_by_solves`, a block that is small, or of which the constraints read little, is multiplied
  /// by S⁻¹.
  void apply(linalg::View w, linalg::Span out) override {
    if (always_by_solves) return apply_by_solves(w, out);
    constraints_.set_adjoint(w, v_);
    map_->apply_on_support(v_, constraints_, precise, image_);
    constraints_.apply(image_, out);
  }

  [[nodiscard]] double work() const override {
    return 2 * constraints_.work() + map_->work_on_support(constraints_, precise);
  }

  /// out = A D(V), precisely.
  void apply_to_matrix(linalg::View v, linalg::Span out) {
    map_->apply_on_support(v, constraints_, true, image_);
    constraints_.apply(image_, out);
  }

  /// The whole of D(Aᵀw) for any D. It is valid until the next product.
  linalg::View image_of(linalg::View w, const linalg::ScalingMap& map) {
    constraints_.set_adjoint(w, v_);
    map.apply(v_, image_);
    return image_;
  }

  /// Whether products round as little as they can, at about twice the cost.
  bool precise = false;
  bool always_by_solves = false;

 private:
  const linalg::ConstraintMap& constraints_;
  const linalg::ScalingMap* map_ = nullptr;
  linalg::Vector v_, image_;
};

}  // namespace krysdp::krylov
