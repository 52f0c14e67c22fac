#include "krylov/operators/range_projector.hpp"

namespace krysdp::krylov {

using linalg::Index;

RangeProjector::RangeProjector(const linalg::ConstraintMap& constraints, const Packing& packing,
                               const Gram& gram)
    : gram_(gram), multipliers_(constraints.count()) {
  packed_.reserve(constraints.support().size());
  for (const linalg::Position& position : constraints.support()) packed_.push_back(packing.index(position));
}

void RangeProjector::add_projection(std::span<const float> v, std::span<float> out) {
  const Index operations = 4 * gram_.by_constraint().nonzeros();
  linalg::for_ranges(std::ssize(multipliers_), operations, [&](Index begin, Index end) {
    const Index* starts = gram_.by_constraint().starts();
    const Index* positions = gram_.by_constraint().rows();
    const double* values = gram_.by_constraint().values();
    for (Index i = begin; i < end; ++i) {
      double sum = 0;
      for (Index k = starts[i]; k < starts[i + 1]; ++k) sum += values[k] * v[packed_[positions[k]]];
      multipliers_[i] = sum;
    }
  });
  gram_.solve_normalised(multipliers_, Gram::kRough);
  linalg::for_ranges(std::ssize(packed_), operations, [&](Index begin, Index end) {
    const Index* starts = gram_.by_position().starts();
    const Index* rows = gram_.by_position().rows();
    const double* values = gram_.by_position().values();
    for (Index p = begin; p < end; ++p) {
      double sum = 0;
      for (Index k = starts[p]; k < starts[p + 1]; ++k) sum += values[k] * multipliers_[rows[k]];
      out[packed_[p]] += static_cast<float>(sum);
    }
  });
}

}  // namespace krysdp::krylov
