// The diagonal of M = A D Aᵀ as a preconditioner.
#pragma once

#include "krylov/operators/operator.hpp"
#include "linalg/schur/scaling_map.hpp"

namespace krysdp::krylov {

class Jacobi final : public Operator<double> {
 public:
  void prepare(const linalg::ConstraintMap& constraints, const linalg::ScalingMap& map);
  void apply(linalg::View r, linalg::Span z) override;
  [[nodiscard]] double work() const override;

 private:
  linalg::Vector inverse_;
};

}  // namespace krysdp::krylov
