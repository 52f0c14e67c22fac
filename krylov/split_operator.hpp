// The operator P − F of the split system. It is symmetric, with its spectrum in [−1, 1], and for a
// nondegenerate problem that spectrum stays away from zero as μ falls.
#pragma once

#include "krylov/operator.hpp"
#include "krylov/packing.hpp"
#include "krylov/projector.hpp"
#include "krylov/spectral_filter.hpp"
#include "linalg/work.hpp"

namespace krysdp::krylov {

class SplitOperator final : public Operator<float> {
 public:
  explicit SplitOperator(const linalg::ConstraintMap& constraints)
      : packing(constraints.layout()),
        projector(constraints, packing),
        filter(constraints.layout(), packing) {}

  void prepare(const linalg::ScalingMap& map, linalg::View x, linalg::View s) {
    filter.prepare(map, x, s);
    projector.prepare(filter.t());
  }

  void apply(std::span<const float> v, std::span<float> out) override {
    filter.apply_negated(v, out);
    projector.add_projection(v, out);
  }

  [[nodiscard]] double work() const override {
    constexpr double kVectorPasses = 8;  // of a conjugate residual step, in doubles
    return filter.work() + projector.work() +
           kVectorPasses * linalg::work::kStream * static_cast<double>(packing.size());
  }

  Packing packing;
  Projector projector;
  SpectralFilter filter;
};

}  // namespace krysdp::krylov
