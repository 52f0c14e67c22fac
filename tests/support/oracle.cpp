#include "tests/support/oracle.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

namespace krysdp::test {
namespace {

using Numbers = std::vector<double>;
using Wide = long double;

// Gaussian elimination, whose pivots are positive exactly if the matrix is definite.
bool has_positive_pivots(std::vector<Wide> a, int n) {
  for (int k = 0; k < n; ++k) {
    if (!(a[k + k * n] > 0)) return false;
    for (int j = k + 1; j < n; ++j) {
      for (int i = k + 1; i < n; ++i) a[i + j * n] -= a[i + k * n] * a[k + j * n] / a[k + k * n];
    }
  }
  return true;
}

bool is_in_curved_cone(BlockKind kind, Wide alpha, const std::vector<Wide>& v) {
  const auto tail = [&](int first) {
    return std::inner_product(v.begin() + first, v.end(), v.begin() + first, Wide{0});
  };
  switch (kind) {
    case BlockKind::second_order:
      return v[0] >= std::sqrt(tail(1));
    case BlockKind::rotated_second_order:
      return v[0] >= 0 && v[1] >= 0 && 2 * v[0] * v[1] >= tail(2);
    case BlockKind::exponential:
      return v[1] > 0 && v[0] >= v[1] * std::exp(v[2] / v[1]);
    case BlockKind::dual_exponential:
      return v[2] < 0 && v[0] >= -v[2] * std::exp(v[1] / v[2] - 1);
    case BlockKind::power:
      return std::pow(v[0], alpha) * std::pow(v[1], 1 - alpha) >= std::abs(v[2]);
    default:
      return std::pow(v[0] / alpha, alpha) * std::pow(v[1] / (1 - alpha), 1 - alpha) >= std::abs(v[2]);
  }
}

// Whether a step of that length inwards takes the block into its cone, or into the dual one.
bool is_near_cone(BlockShape shape, bool dual, std::vector<Wide> v, Wide step) {
  using enum BlockKind;
  if (shape.kind == free)
    return !dual || std::ranges::all_of(v, [&](Wide value) { return std::abs(value) <= step; });
  if (shape.kind == diagonal) return std::ranges::min(v) >= -step;
  if (shape.kind == semidefinite) {
    for (int i = 0; i < shape.order; ++i) v[i + i * shape.order] += step;
    return has_positive_pivots(std::move(v), shape.order);
  }
  for (const auto& [one, other] : {std::pair(exponential, dual_exponential), {power, dual_power}})
    shape.kind = !dual ? shape.kind : shape.kind == one ? other : shape.kind == other ? one : shape.kind;
  v[0] += 2 * step;
  if (shape.kind != second_order) v[1] += step;
  if (shape.kind == exponential || shape.kind == dual_exponential) v[2] -= step;
  return is_in_curved_cone(shape.kind, shape.exponent, v);
}

bool is_near_cones(const Known& known, bool dual, const std::vector<Wide>& all, Wide step) {
  auto first = all.begin();
  return std::ranges::all_of(known.blocks, [&](const BlockShape& shape) {
    const auto begin = first;
    first += shape.kind == BlockKind::semidefinite ? shape.order * shape.order : shape.order;
    return is_near_cone(shape, dual, {begin, first}, step);
  });
}

Wide largest_of(const auto& values) {
  Wide largest = 0;
  for (const Wide value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

}  // namespace

std::string fault_of_claim(const Known& known, Status status, const Solution& point) {
  constexpr Wide kAllowed = 1e-6;
  const Wide constants = status == Status::optimal ? 1 : 0;  // a ray solves the problem without them
  std::vector<Wide> x;
  for (const Numbers& block : point.x) x.insert(x.end(), block.begin(), block.end());
  const auto trace = [&](const Numbers& row) {
    return std::inner_product(row.begin(), row.end(), x.begin(), Wide{0});
  };
  std::vector<Wide> s(x.size());
  for (std::size_t k = 0; k < s.size(); ++k) s[k] = -constants * known.rows[0][k];
  Wide dual = 0;
  Wide residual = 0;
  Wide largest_row = 0;
  for (std::size_t i = 1; i < known.rows.size(); ++i) {
    for (std::size_t k = 0; k < s.size(); ++k) s[k] += Wide{point.y[i - 1]} * known.rows[i][k];
    dual += Wide{point.y[i - 1]} * known.rhs[i];
    residual = std::max(residual, std::abs(trace(known.rows[i]) - constants * known.rhs[i]));
    largest_row = std::max(largest_row, largest_of(known.rows[i]));
  }
  const Wide x_unit = constants > 0 ? 1 + largest_of(std::span(known.rhs).subspan(1)) : 1e-4 * largest_of(x);
  const Wide s_unit =
      constants > 0 ? 1 + largest_of(known.rows[0]) : 1e-4 * largest_row * largest_of(point.y);
  if (status != Status::primal_infeasible) {
    if (!(residual <= kAllowed * x_unit * (constants > 0 ? 1 : largest_row))) return "X misses its equations";
    if (!is_near_cones(known, false, x, kAllowed * x_unit)) return "X is outside its cone";
  }
  if (status != Status::dual_infeasible && !is_near_cones(known, true, s, kAllowed * s_unit))
    return "the S of y is outside its cone";
  if (status == Status::primal_infeasible) return std::abs(dual + 1) < kAllowed ? "" : "y does not descend";
  if (status == Status::dual_infeasible)
    return std::abs(trace(known.rows[0]) - 1) < kAllowed ? "" : "X does not ascend";
  const Wide error = std::max(std::abs(trace(known.rows[0]) + known.rhs[0] - known.value),
                              std::abs(dual + known.rhs[0] - known.value)) /
                     (std::max(1.0, known.unit) + std::abs(known.value));
  return error < 1e-5 ? "" : fmt::format("the value is off by {:.1e}", static_cast<double>(error));
}

}  // namespace krysdp::test
