#include "core/presolve/symmetry/partition.hpp"

#include <utility>

#include "linalg/dense/dense.hpp"
#include "linalg/factor/panel_kernels.hpp"

namespace krysdp::core::symmetry {
namespace {

// Numbers are equal if they differ by less than this share of the largest.
constexpr double kEqualShare = 1e-10;

void square(const linalg::BlockLayout& layout, View point, Span out) {
  layout.for_each([&](Index b, int) {
    const Index n = layout[b].stride;
    if (n == 0) std::copy_n(&point[layout[b].offset], layout[b].size, &out[layout[b].offset]);
    const linalg::Operand<double> block = linalg::plain(&point[layout[b].offset], n);
    const bool is_sparse =
        n >= linalg::PanelKernels::kSmallestOrder &&
        linalg::PanelKernels(n).multiply(n, block.data, block.data, false, &out[layout[b].offset]);
    if (n > 0 && !is_sparse) linalg::multiply_symmetric(n, n, block, block, &out[layout[b].offset]);
    for (Index i = layout[b].offset; layout[b].cone->is_orthant() && i < layout[b].at(layout[b].order, 0);
         ++i)
      out[i] *= point[i];
  });
}

}  // namespace

Vector RowProjector::solve(View r) {
  if (!std::exchange(factored_, true)) gram.prepare(Vector(a.layout().size(), 1.0));
  Vector y(r.begin(), r.end());
  gram.solve(y);
  Vector coordinates(a.support().size());
  Vector rest(y.size());
  for (int round = 0; round < 2 && gram.widest() > 1; ++round) {
    a.by_position().multiply_transposed(y, coordinates);
    a.by_constraint().multiply_transposed(coordinates, rest);
    linalg::combine(1, r, -1, rest, rest);
    gram.solve(rest);
    linalg::add(1, rest, y);
  }
  return y;
}

Vector RowProjector::fit(View matrix) {
  Vector r(a.count());
  a.apply(matrix, r);
  return solve(r);
}

Partition::Partition(const linalg::BlockLayout& layout) : layout_(layout), labels_(layout.size()) {
  for (const linalg::Block& block : layout.blocks()) {
    for (Index i = 0; i < block.order && !block.cone->is_free(); ++i)
      labels_[block.at(i, i)] = passes_through(block) ? ++count_ : 1;
  }
}

// Averaging a free variable with a number of a cone would take that out of its cone.
bool Partition::refine(View point, double size, Index most) {
  if (!(size > 0)) return size == 0;
  Refinement refined(count_, kEqualShare * size);
  for (const linalg::Block& block : layout_.blocks()) {
    const bool free = block.cone->is_free();
    for_lower(block, [&](Index place, double) {
      if (count_ <= most) labels_[place] = refined(labels_[place], point[place], free);
    });
  }
  return count_ <= most;
}

Vector Partition::random_values(std::mt19937_64& random) const {
  Vector values(count_ + 1);
  for (double& value : std::span(values).subspan(1)) {
    value = static_cast<double>(random() >> 11) * 0x1p-52 - 1;
    value += std::copysign(0.25, value);
  }
  return values;
}

void Partition::spread(View values, Span point) const {
  layout_.for_each([&](Index b, int) {
    const linalg::Block& block = layout_[b];
    linalg::for_tasks(block.order, block.size > linalg::kThreadedLength, [&](Index j, int) {
      for (Index place = block.at(j, j), end = place + std::max<Index>(1, block.stride - j); place < end;
           ++place)
        point[place] = value(values, place);
    });
    if (layout_[b].stride > 0) linalg::mirror_lower(layout_[b].stride, &point[layout_[b].offset]);
  });
}

Vector Partition::sizes() const {
  Vector result(count_ + 1);
  for (const linalg::Block& block : layout_.blocks())
    for_lower(block, [&](Index place, double copies) { result[std::abs(labels_[place])] += copies; });
  return result;
}

Vector Partition::means(View point) const {
  Vector result(count_ + 1);
  for (const linalg::Block& block : layout_.blocks()) {
    for_lower(block, [&](Index place, double copies) {
      result[std::abs(labels_[place])] += (labels_[place] < 0 ? -copies : copies) * point[place];
    });
  }
  const Vector counts = sizes();
  for (Index c = 1; c <= count_; ++c) result[c] /= std::max(1.0, counts[c]);
  result[0] = 0;
  return result;
}

std::optional<Partition> find_partition(RowProjector& rows, View b, View cost, std::mt19937_64& random,
                                        const linalg::Poll& poll) {
  // A mirror halves the coordinates. And along a chain of equal blocks, a round would gain only one of them.
  constexpr double kUsefulShare = 0.7;
  constexpr int kMostRounds = 13;
  const linalg::BlockLayout& layout = rows.a.layout();
  double coordinates = 0;
  for (const linalg::Block& block : layout.blocks())
    coordinates += static_cast<double>(block.size + block.order) / 2;
  const auto most = static_cast<Index>(kUsefulShare * coordinates);
  Partition partition(layout);
  Vector image(cost.begin(), cost.end());
  rows.a.add_adjoint(-1, rows.fit(cost), image);
  if (!partition.refine(image, linalg::largest_magnitude(cost), most)) return std::nullopt;
  std::ranges::fill(image, 0.0);
  rows.a.set_adjoint(rows.solve(b), image);
  if (!partition.refine(image, linalg::largest_magnitude(image), most)) return std::nullopt;
  Vector element(layout.size());
  for (int round = 0; round < kMostRounds; ++round) {
    poll();
    const Index before = partition.count();
    // A sum with a random weight splits what either of its terms would.
    partition.spread(partition.random_values(random), element);
    square(layout, element, image);
    const Vector y = rows.fit(element);
    const double size = linalg::largest_magnitude(image);
    rows.a.add_adjoint(size * (0.5 + static_cast<double>(random() >> 11) * 0x1p-54), y, image);
    if (!partition.refine(image, std::max(size, linalg::largest_magnitude(image)), most)) break;
    if (partition.count() == before) return partition;
  }
  return std::nullopt;
}

}  // namespace krysdp::core::symmetry
