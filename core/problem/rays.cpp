#include "core/problem/rays.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "core/problem/frames.hpp"
#include "core/problem/precise_cones.hpp"
#include "core/problem/settling.hpp"

namespace krysdp::core {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
// An iterate is a growing ray plus a bounded rest. Parts below each of these shares are tried as that rest.
constexpr std::array kRestShares{0.0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2};
// The objective of a ray must stand this far above its rounding.
constexpr double kClearance = 10 * kRayRounding;

// Where the rounding of double could hide a violation of the tolerance, double-double decides. A ray whose
// rounding is above this shows only that the data are infeasible by their own rounding.
constexpr double kMostRounding = kEpsilon / kRayRounding;

std::vector<Vector> row_values(const Problem& problem) {
  std::vector<Vector> values;
  values.reserve(problem.blocks().size());
  for (const BlockShape& shape : problem.blocks()) values.emplace_back(shape.order);
  return values;
}

// In a cone of three numbers, each tries both ends of its room, and the value there that is nearest to zero.
bool inside_at_a_corner(const BlockShape& shape, const DenseBlock& values, const Vector& sizes) {
  for (int corner = 0; corner < 27; ++corner) {
    DenseBlock moved = values;
    for (int i = 0, code = corner; i < 3; ++i, code /= 3) {
      const double room = kRayRounding * sizes[i];
      moved[i] += code % 3 == 0 ? -std::clamp(moved[i], -room, room) : code % 3 == 1 ? room : -room;
    }
    if (violation(shape, std::move(moved)) == 0) return true;
  }
  return false;
}

// Each number may move by the rounding of its size: outwards along the axis, and otherwise towards it.
bool inside_number_by_number(const BlockShape& shape, DenseBlock values, const Vector& sizes) {
  if (dual_shape(shape) != shape) return inside_at_a_corner(shape, values, sizes);
  Vector axis(values.size());
  cone_of(shape).add_identity(shape.order, 1, axis.data());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double room = kRayRounding * sizes[i];
    values[i] = axis[i] > 0 ? values[i] + room : std::max(0.0, std::abs(values[i]) - room);
  }
  return violation(shape, std::move(values)) == 0;
}

// Whether each block is in its cone to rounding, once its rows are divided by the roots of their sizes. A row
// of size zero has to be zero.
bool inside_row_by_row(const Problem& problem, Side side, std::vector<BlockMatrix> blocks,
                       std::vector<Vector> sizes) {
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    const BlockShape shape = side == Side::dual ? dual_shape(problem.blocks()[b]) : problem.blocks()[b];
    if (side == Side::dual && cone_of(shape).is_free()) std::ranges::fill(sizes[b], 0.0);
    if (is_rigid(shape) && !inside_number_by_number(shape, std::get<DenseBlock>(blocks[b]), sizes[b]))
      return false;
    if (is_rigid(shape) || std::holds_alternative<FactoredBlock>(blocks[b])) continue;
    bool stray = false;
    for_nonzeros(shape, blocks[b], [&](const Nonzero& entry) {
      stray |= sizes[b][entry.row] == 0 || sizes[b][entry.column] == 0;
    });
    for (double& size : sizes[b]) size = size > 0 ? 1 / std::sqrt(size) : 0;
    scale_rows(shape, 1, sizes[b], blocks[b]);
    if (stray || !is_inside(shape, blocks[b], kRayRounding)) return false;
  }
  return true;
}

std::optional<CompactSolution> primal_ray_of(const Problem& problem, View y) {
  const double descent = -linalg::dot(problem.rhs(), y);
  if (!(descent > 0)) return std::nullopt;
  CompactSolution ray = zero_point(problem);
  linalg::scale(1 / descent, y, ray.y);
  ray.s = combination(problem, 0, ray.y);
  return ray;
}

CompactSolution dual_ray_of(const Problem& problem, const std::vector<BlockMatrix>& x, double ascent) {
  CompactSolution ray = zero_point(problem);
  ray.x = x;
  for (BlockMatrix& block : ray.x) scale_block(1 / ascent, block);
  return ray;
}

// If S ⪰ −εI, then −1 = S•X ≥ −ε tr X for any feasible X. And |cᵢ| / ‖Fᵢ‖ is the size that the data suggest.
std::optional<CompactSolution> primal_ray_in_norm(const Problem& problem, View y, View norms) {
  std::optional<CompactSolution> found = primal_ray_of(problem, y);
  if (!found) return std::nullopt;
  const CompactSolution& ray = *found;
  double size = 1;
  double rounding = 0;
  for (std::size_t i = 0; i < ray.y.size(); ++i) {
    if (norms[i + 1] > 0) size = std::max(size, std::abs(problem.rhs()[i]) / norms[i + 1]);
    rounding = std::max(rounding, kEpsilon * std::abs(ray.y[i]) * norms[i + 1]);
  }
  if (!((cone_violation(problem, Side::dual, ray.s, kRayTolerance) + rounding) * size <= kRayTolerance) &&
      !(rounding * size < kMostRounding &&
        is_precisely_near(problem, Side::dual, precise_combination(problem, ray.y), kRayTolerance / size)))
    return std::nullopt;
  return found;
}

bool primal_ray_holds_by_terms(const Problem& problem, const CompactSolution& ray) {
  double terms = 0;
  for (std::size_t i = 0; i < ray.y.size(); ++i) terms += std::abs(problem.rhs()[i] * ray.y[i]);
  std::vector<Vector> sizes = row_values(problem);
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    if (matrix > 0 && row == column) sizes[block][row] += std::abs(value * ray.y[matrix - 1]);
  }
  add_framed_diagonals(problem, ray.y, sizes);
  // An entry whose terms cancel to rounding counts as zero.
  std::vector<SparseBlock> magnitudes(sizes.size());
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    if (matrix > 0) magnitudes[block].push_back({row, column, std::abs(value * ray.y[matrix - 1])});
  }
  std::vector<BlockMatrix> cleaned;
  for (std::size_t b = 0; b < sizes.size(); ++b) {
    const BlockShape& shape = problem.blocks()[b];
    const BlockMatrix magnitude = from_nonzeros(shape, std::move(magnitudes[b]));
    SparseBlock entries = nonzeros_of(shape, ray.s[b]);
    std::erase_if(entries, [&](const Nonzero& entry) {
      return std::abs(entry.value) <= kRayRounding * value_at(shape, magnitude, entry.row, entry.column);
    });
    cleaned.push_back(from_nonzeros(shape, std::move(entries)));
  }
  return kClearance * terms < 1 &&
         inside_row_by_row(problem, Side::dual, std::move(cleaned), std::move(sizes));
}

std::vector<Vector> diagonals(const Problem& problem, const std::vector<BlockMatrix>& x) {
  std::vector<Vector> values = row_values(problem);
  for (std::size_t b = 0; b < x.size(); ++b) {
    for (std::int32_t i = 0; i < std::ssize(values[b]); ++i)
      values[b][i] = std::abs(value_at(problem.blocks()[b], x[b], i, i));
  }
  return values;
}

// For any feasible y, 1 ≤ Σ yᵢ Fᵢ•X. And ‖F₀‖ / ‖Fᵢ‖ is the size of yᵢ that the data suggest.
std::optional<CompactSolution> dual_ray_in_norm(const Problem& problem, const std::vector<BlockMatrix>& x,
                                                View norms) {
  const Vector products = traces(problem, x);
  if (!(products[0] > 0)) return std::nullopt;
  // A sum that is within the rounding of its own terms cannot be told from zero.
  Vector rounded(products.size());
  for (const auto& [matrix, block, row, column, value] : problem.entries())
    rounded[matrix] +=
        2 * kEpsilon * std::abs(value * value_at(problem.blocks()[block], x[block], row, column));
  double squares = 0;
  for (std::size_t i = 1; i < products.size(); ++i) {
    if (norms[i] > 0 && !(std::abs(products[i]) <= rounded[i]))
      squares += std::pow(products[i] / products[0] * std::max(1.0, norms[0] / norms[i]), 2);
  }
  if (!(std::sqrt(squares) <= kRayTolerance)) return std::nullopt;
  CompactSolution ray = dual_ray_of(problem, x, products[0]);
  double rounding = 0;
  for (const Vector& diagonal : diagonals(problem, ray.x)) rounding += kEpsilon * linalg::norm(diagonal);
  if (!((cone_violation(problem, Side::primal, ray.x, kRayTolerance / norms[0]) + rounding) * norms[0] <=
        kRayTolerance) &&
      !(rounding * norms[0] < kMostRounding &&
        is_precisely_near(problem, Side::primal, precise_copy(problem, ray.x), kRayTolerance / norms[0])))
    return std::nullopt;
  return ray;
}

// An entry of X is known only to rounding in the root of its two diagonal entries.
bool dual_ray_holds_by_terms(const Problem& problem, const CompactSolution& ray) {
  const std::vector<Vector> sizes = diagonals(problem, ray.x);
  const Vector products = traces(problem, ray.x);
  Vector terms(products.size());
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    terms[matrix] += std::abs(value) * std::sqrt(sizes[block][row]) * std::sqrt(sizes[block][column]);
  }
  std::vector<Vector> roots = sizes;
  for (Vector& block : roots)
    std::ranges::transform(block, block.begin(), [](double size) { return std::sqrt(size); });
  add_framed_terms(problem, roots, terms);
  for (std::size_t i = 1; i < terms.size(); ++i) {
    if (!(std::abs(products[i]) <= kRayRounding * terms[i])) return false;
  }
  return kClearance * terms[0] < 1 && inside_row_by_row(problem, Side::primal, ray.x, sizes);
}

}  // namespace

RayCheck check_primal_infeasibility(const Problem& problem, const CompactSolution& point) {
  const Vector norms = matrix_norms(problem);
  if (!(linalg::dot(problem.rhs(), point.y) < 0)) return {};
  Vector y = point.y;
  settle_slack(problem, y, norms, false);
  if (!primal_ray_in_norm(problem, y, norms)) return {};
  const auto size = [&](std::size_t i) {
    return std::abs(y[i]) * (norms[i + 1] + std::abs(problem.rhs()[i]));
  };
  double largest = 0;
  for (std::size_t i = 0; i < y.size(); ++i) largest = std::max(largest, size(i));
  for (const double share : kRestShares) {
    bool changed = share == 0;
    for (std::size_t i = 0; i < y.size(); ++i) {
      if (size(i) < share * largest) changed |= std::exchange(y[i], 0) != 0;
    }
    if (changed && share > 0) settle_slack(problem, y, norms, false);
    auto ray = changed ? primal_ray_in_norm(problem, y, norms) : std::nullopt;
    if (ray && !primal_ray_holds_by_terms(problem, *ray)) {
      Vector settled = y;
      settle_slack(problem, settled, norms, true);
      ray = primal_ray_in_norm(problem, settled, norms);
    }
    if (ray && primal_ray_holds_by_terms(problem, *ray)) return {true, std::move(ray)};
  }
  return {true};
}

RayCheck check_dual_infeasibility(const Problem& problem, const CompactSolution& point) {
  const Vector norms = matrix_norms(problem);
  if (!dual_ray_in_norm(problem, point.x, norms)) return {};
  std::vector<BlockMatrix> x = point.x;
  const std::vector<Vector> sizes = diagonals(problem, x);
  double largest = 0;
  for (const Vector& diagonal : sizes) largest = std::max(largest, linalg::largest_magnitude(diagonal));
  for (const double share : kRestShares) {
    for (std::size_t b = 0; b < x.size(); ++b) {
      Vector kept = sizes[b];
      for (double& value : kept) value = value < share * largest ? 0 : 1;
      scale_rows(problem.blocks()[b], 1, kept, x[b]);
    }
    auto ray = dual_ray_in_norm(problem, x, norms);
    if (!ray || !dual_ray_holds_by_terms(problem, *ray))
      ray = dual_ray_in_norm(problem, settled_vectors(problem, x), norms);
    if (ray && dual_ray_holds_by_terms(problem, *ray)) return {true, std::move(ray)};
  }
  return {true};
}

std::optional<CompactSolution> confirm_primal_infeasibility(const Problem& problem,
                                                            const CompactSolution& point) {
  auto ray = primal_ray_of(problem, point.y);
  return ray && primal_ray_holds_by_terms(problem, *ray) ? ray : std::nullopt;
}

std::optional<CompactSolution> confirm_dual_infeasibility(const Problem& problem,
                                                          const CompactSolution& point) {
  const double ascent = traces(problem, point.x)[0];
  if (!(ascent > 0)) return std::nullopt;
  CompactSolution ray = dual_ray_of(problem, point.x, ascent);
  return dual_ray_holds_by_terms(problem, ray) ? std::optional(std::move(ray)) : std::nullopt;
}

}  // namespace krysdp::core
