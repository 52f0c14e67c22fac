#include "krylov/split_operator.hpp"

#include "linalg/work.hpp"

namespace krysdp::krylov {

using linalg::Index;

SplitOperator::SplitOperator(const linalg::ConstraintMap& constraints, std::unique_ptr<Gram> analysed)
    : packing(constraints.layout()),
      gram(std::move(analysed)),
      filter(constraints.layout(), packing),
      constraints_(constraints),
      multipliers_(constraints.count()) {
  for (const linalg::Position& position : constraints.support()) packed_.push_back(packing.index(position));
}

void SplitOperator::prepare(const linalg::ScalingMap& map, linalg::View x, linalg::View s) {
  filter.prepare(map, x, s);
  gram->prepare(filter.t());
}

void SplitOperator::apply(std::span<const float> v, std::span<float> out) {
  filter.apply_negated(v, out);
  add_projection(v, out);
}

void SplitOperator::add_projection(std::span<const float> v, std::span<float> out) {
  const Index operations = 4 * gram->by_constraint().nonzeros();
  linalg::for_ranges(constraints_.count(), operations, [&](Index begin, Index end) {
    const Index* starts = gram->by_constraint().starts();
    const Index* positions = gram->by_constraint().rows();
    const double* values = gram->by_constraint().values();
    for (Index i = begin; i < end; ++i) {
      double sum = 0;
      for (Index k = starts[i]; k < starts[i + 1]; ++k) sum += values[k] * v[packed_[positions[k]]];
      multipliers_[i] = sum;
    }
  });
  gram->solve_normalised(multipliers_);
  linalg::for_ranges(std::ssize(packed_), operations, [&](Index begin, Index end) {
    const Index* starts = gram->by_position().starts();
    const Index* rows = gram->by_position().rows();
    const double* values = gram->by_position().values();
    for (Index p = begin; p < end; ++p) {
      double sum = 0;
      for (Index k = starts[p]; k < starts[p + 1]; ++k) sum += values[k] * multipliers_[rows[k]];
      out[packed_[p]] += static_cast<float>(sum);
    }
  });
}

double SplitOperator::work() const {
  constexpr double kVectorPasses = 8;  // of a conjugate residual step, in doubles
  return filter.work() + constraints_.work() + gram->cost().solve +
         kVectorPasses * linalg::work::kStream * static_cast<double>(packing.size());
}

}  // namespace krysdp::krylov
