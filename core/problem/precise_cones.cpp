#include "core/problem/precise_cones.hpp"

#include "core/problem/frames.hpp"

#include <cmath>

namespace krysdp::core {
namespace {

bool is_affordable(const Problem& problem) {
  return layout_of(problem).product_work() < 1e9;
}

using linalg::DoubleDouble;

// sum += a b.
void add_term(DoubleDouble& sum, DoubleDouble a, DoubleDouble b) {
  linalg::accumulate(sum.high, sum.low, a * b);
  sum = linalg::normalised(sum.high, sum.low);
}

DoubleDouble negated(DoubleDouble a) {
  return {-a.high, -a.low};
}

bool is_definite(Index n, std::vector<DoubleDouble>& a) {
  for (Index k = 0; k < n; ++k) {
    if (!(a[k * (n + 1)].high > 0)) return false;
    const DoubleDouble root = linalg::inverse_root(a[k * (n + 1)]);
    for (Index i = k + 1; i < n; ++i) a[i + k * n] = a[i + k * n] * root;
    for (Index j = k + 1; j < n; ++j) {
      for (Index i = j; i < n; ++i) add_term(a[i + j * n], negated(a[j + k * n]), a[i + k * n]);
    }
  }
  return true;
}

bool is_near(const BlockShape& shape, Side side, std::vector<DoubleDouble>& x, double shift) {
  Vector rounded(x.size());
  std::ranges::transform(x, rounded.begin(), &DoubleDouble::high);
  if (shape.kind == BlockKind::free)
    return side == Side::primal || linalg::largest_magnitude(rounded) <= shift;
  // No digits cancel in the test of these cones.
  if (dual_shape(shape) != shape || shape.kind == BlockKind::diagonal)
    return violation(side == Side::dual ? dual_shape(shape) : shape, std::move(rounded)) <= shift;
  Vector identity(x.size());
  cone_of(shape).add_identity(shape.order, shift, identity.data());
  for (std::size_t k = 0; k < x.size(); ++k) add_term(x[k], {identity[k]}, {1});
  if (is_matrix(shape)) return is_definite(shape.order, x);
  const bool rotated = shape.kind == BlockKind::rotated_second_order;
  DoubleDouble margin;
  for (int copy = 0; copy < (rotated ? 2 : 1); ++copy) add_term(margin, x[0], x[rotated ? 1 : 0]);
  for (std::size_t k = rotated ? 2 : 1; k < x.size(); ++k) add_term(margin, negated(x[k]), x[k]);
  return x[0].high > 0 && margin.high > 0;
}

}  // namespace

PreciseBlocks precise_copy(const Problem& problem, const std::vector<BlockMatrix>& blocks) {
  PreciseBlocks result;
  if (!is_affordable(problem)) return result;
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    const DenseBlock dense = to_dense(problem.blocks()[b], blocks[b]);
    std::ranges::transform(dense, result.emplace_back(dense.size()).begin(),
                           [](double value) { return DoubleDouble{value}; });
  }
  return result;
}

PreciseBlocks precise_combination(const Problem& problem, View y) {
  PreciseBlocks result;
  if (!is_affordable(problem) || has_frames(problem)) return result;
  for (const BlockShape& shape : problem.blocks()) result.emplace_back(stored_size(shape));
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    if (matrix > 0)
      add_term(result[block][stored_index(problem.blocks()[block], column, row)], {value}, {y[matrix - 1]});
  }
  return result;
}

Vector precise_residuals(const Problem& problem, const std::vector<BlockMatrix>& x) {
  Vector high(problem.rhs().size() + 1);
  Vector low(high.size());
  linalg::scale(-1, problem.rhs(), Span(high).subspan(1));
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    const BlockShape& shape = problem.blocks()[block];
    const auto* dense = std::get_if<DenseBlock>(&x[block]);
    const double factor = (row == column ? 1 : 2) * value;
    const double entry = dense != nullptr ? (*dense)[stored_index(shape, column, row)]
                                          : value_at(shape, x[block], row, column);
    linalg::accumulate(high[matrix], low[matrix],
                       {factor * entry, std::fma(factor, entry, -(factor * entry))});
  }
  add_framed_traces(problem, x, high);
  linalg::add(1, low, high);
  return high;
}

bool is_precisely_near(const Problem& problem, Side side, PreciseBlocks blocks, double shift) {
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    if (!is_near(problem.blocks()[b], side, blocks[b], shift)) return false;
  }
  return !blocks.empty();
}

}  // namespace krysdp::core
