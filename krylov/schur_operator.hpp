// M = A D Aᵀ without forming it: section 5 of Bellavia and Pieraccini (2004).
#pragma once

#include "krylov/operator.hpp"
#include "linalg/constraint_map.hpp"
#include "linalg/scaling_map.hpp"

namespace krysdp::krylov {

/// M w = A sym(X V S⁻¹) with V = Aᵀw. V is symmetric, so the paper's second n solves with S would only give
/// the transpose of the first n, and they are left out.
class SchurOperator final : public Operator<double> {
 public:
  explicit SchurOperator(const linalg::ConstraintMap& constraints)
      : constraints_(constraints), v_(constraints.layout().size()), image_(v_.size()) {}

  void use(const linalg::ScalingMap& map) { map_ = &map; }

  void apply(linalg::View w, linalg::Span out) override {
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

 private:
  const linalg::ConstraintMap& constraints_;
  const linalg::ScalingMap* map_ = nullptr;
  linalg::Vector v_, image_;
};

}  // namespace krysdp::krylov
