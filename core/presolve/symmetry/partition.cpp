#include "core/presolve/symmetry/partition.hpp"

#include <utility>

#include "linalg/dense.hpp"

namespace krysdp::core::symmetry {
namespace {

// Numbers are equal if they differ by less than this share of the largest.
constexpr double kEqualShare = 1e-10;

void square(const linalg::BlockLayout& layout, View point, Span out) {
  std::ranges::copy(point, out.begin());
  layout.for_each([&](Index b, int) {
    const Index n = layout[b].stride;
    const linalg::Operand<double> block = linalg::plain(&point[layout[b].offset], n);
    if (n > 0) linalg::multiply_symmetric(n, n, block, block, &out[layout[b].offset]);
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
    for_lower(layout_[b], [&](Index place, double) { point[place] = value(values, place); });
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
  constexpr int kMostRounds = 10;
  const linalg::BlockLayout& layout = rows.a.layout();
  double coordinates = 0;
  for (const linalg::Block& block : layout.blocks())
    coordinates += static_cast<double>(block.size + block.order) / 2;
  const auto most = static_cast<Index>(kUsefulShare * coordinates);
  Partition partition(layout);
  Vector image(cost.begin(), cost.end());
  rows.a.add_adjoint(-1, rows.fit(cost), image);
  if (!partition.refine(image, linalg::largest_magnitude(cost), most)) return std::nullopt;
  const auto refine_by_adjoint = [&](View y, double least) {
    std::ranges::fill(image, 0.0);
    rows.a.set_adjoint(y, image);
    return partition.refine(image, std::max(least, linalg::largest_magnitude(image)), most);
  };
  if (!refine_by_adjoint(rows.solve(b), 0)) return std::nullopt;
  Vector element(layout.size());
  for (int round = 0; round < kMostRounds; ++round) {
    poll();
    const Index before = partition.count();
    partition.spread(partition.random_values(random), element);
    square(layout, element, image);
    if (!partition.refine(image, linalg::largest_magnitude(image), most)) break;
    partition.spread(partition.random_values(random), element);
    if (!refine_by_adjoint(rows.fit(element), 1)) break;
    if (partition.count() == before) return partition;
  }
  return std::nullopt;
}

}  // namespace krysdp::core::symmetry
