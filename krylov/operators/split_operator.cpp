#include "krylov/operators/split_operator.hpp"

#include "linalg/runtime/work.hpp"

namespace krysdp::krylov {

SplitOperator::SplitOperator(const linalg::ConstraintMap& constraints, std::unique_ptr<Gram> analysed)
    : packing(constraints.layout()),
      gram(std::move(analysed)),
      filter(constraints.layout(), packing),
      projector(constraints, packing, *gram),
      constraints_(constraints),
      spare_(packing.size()) {}

void SplitOperator::prepare(const linalg::ScalingMap& map, linalg::View x, linalg::View s) {
  filter.prepare(map, x, s);
  gram->prepare(filter.t());
}

void SplitOperator::apply(std::span<const float> v, std::span<float> out) {
  filter.apply_negated(v, out);
  linalg::combine(-1, v, -2, out, spare_);
  projector.add_projection(spare_, out);
}

void SplitOperator::reflect(std::span<float> r) {
  linalg::combine(2, r, 0, r, spare_);
  linalg::combine(-1, r, 0, r, r);
  projector.add_projection(spare_, r);
}

double SplitOperator::work() const {
  constexpr double kVectorPasses = 20;  // of a step, in doubles
  return filter.work() + constraints_.work() + gram->cost().solve +
         kVectorPasses * linalg::work::kStream * static_cast<double>(packing.size());
}

}  // namespace krysdp::krylov
