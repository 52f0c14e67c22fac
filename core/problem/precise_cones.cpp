#include "core/problem/precise_cones.hpp"

#include <cmath>

namespace krysdp::core {
namespace {

bool is_affordable(const Problem& problem) {
  return layout_of(problem).product_work() < 1e9;
}

bool is_definite(Index n, std::vector<long double>& a) {
  for (Index k = 0; k < n; ++k) {
    if (!(a[k * (n + 1)] > 0)) return false;
    for (Index j = k + 1; j < n; ++j) {
      const long double factor = a[j + k * n] / a[k * (n + 1)];
      for (Index i = j; i < n; ++i) a[i + j * n] -= factor * a[i + k * n];
    }
  }
  return true;
}

bool is_near(const BlockShape& shape, Side side, std::vector<long double>& x, double shift) {
  if (shape.kind == BlockKind::free)
    return side == Side::primal ||
           std::ranges::all_of(x, [&](long double value) { return std::abs(value) <= shift; });
  // No digits cancel in the test of these cones.
  if (dual_shape(shape) != shape)
    return violation(side == Side::dual ? dual_shape(shape) : shape, Vector(x.begin(), x.end())) <= shift;
  Vector identity(x.size());
  cone_of(shape).add_identity(shape.order, shift, identity.data());
  for (std::size_t k = 0; k < x.size(); ++k) x[k] += identity[k];
  if (is_matrix(shape)) return is_definite(shape.order, x);
  if (shape.kind == BlockKind::diagonal) return std::ranges::min(x) >= 0;
  const bool rotated = shape.kind == BlockKind::rotated_second_order;
  long double margin = rotated ? 2 * x[0] * x[1] : x[0] * x[0];
  for (std::size_t k = rotated ? 2 : 1; k < x.size(); ++k) margin -= x[k] * x[k];
  return x[0] > 0 && margin > 0;
}

}  // namespace

PreciseBlocks precise_copy(const Problem& problem, const std::vector<BlockMatrix>& blocks) {
  PreciseBlocks result;
  if (!is_affordable(problem)) return result;
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    const DenseBlock dense = to_dense(problem.blocks()[b], blocks[b]);
    result.emplace_back(dense.begin(), dense.end());
  }
  return result;
}

PreciseBlocks precise_combination(const Problem& problem, View y) {
  PreciseBlocks result;
  if (!is_affordable(problem)) return result;
  for (const BlockShape& shape : problem.blocks()) result.emplace_back(stored_size(shape));
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    if (matrix > 0)
      result[block][stored_index(problem.blocks()[block], column, row)] +=
          static_cast<long double>(value) * y[matrix - 1];
  }
  return result;
}

bool is_precisely_near(const Problem& problem, Side side, PreciseBlocks blocks, double shift) {
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    if (!is_near(problem.blocks()[b], side, blocks[b], shift)) return false;
  }
  return !blocks.empty();
}

}  // namespace krysdp::core
