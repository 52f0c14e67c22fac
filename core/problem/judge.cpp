#include "core/problem/judge.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/problem/validation.hpp"
#include "krysdp/solve.hpp"
#include "linalg/dense.hpp"

namespace krysdp {

double Errors::worst() const {
  double largest = 0;
  for (const double error : dimacs) {
    largest =
        std::isnan(error) ? std::numeric_limits<double>::infinity() : std::max(largest, std::abs(error));
  }
  return largest;
}

Errors measure_errors(const Problem& problem, const Solution& point) {
  core::check_fits(problem, point);
  return core::errors_of(problem, core::compact(point));
}

namespace core {
namespace {

using Blocks = std::vector<BlockMatrix>;

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

double cone_violation(const Problem& problem, const Blocks& matrix, double enough) {
  double worst = 0;
  for (std::size_t b = 0; b < matrix.size(); ++b)
    worst = std::max(worst, violation(problem.blocks()[b], matrix[b], enough));
  return worst;
}

double trace_of(const Problem& problem, const Blocks& matrix) {
  double sum = 0;
  for (std::size_t b = 0; b < matrix.size(); ++b) {
    const BlockShape& shape = problem.blocks()[b];
    for (std::int32_t i = 0; i < shape.order; ++i) sum += std::abs(value_at(shape, matrix[b], i, i));
  }
  return sum;
}

}  // namespace

double rhs_unit(const Problem& problem) {
  return 1 + linalg::largest_magnitude(problem.rhs());
}

double cost_unit(const Problem& problem) {
  double largest = 0;
  for (const Entry& entry : problem.entries()) {
    if (entry.matrix != 0) break;
    largest = std::max(largest, std::abs(entry.value));
  }
  return 1 + largest;
}

Errors errors_of(const Problem& problem, const CompactSolution& point, double enough) {
  const Vector products = traces(problem, point.x);
  Vector primal_residual(products.begin() + 1, products.end());
  linalg::add(-1, problem.rhs(), primal_residual);
  double dual_squares = 0;
  double gap = 0;
  const Blocks slack = combination(problem, -1, point.y);
  for (std::size_t b = 0; b < slack.size(); ++b) {
    dual_squares += squared_distance(problem.blocks()[b], slack[b], point.s[b]);
    gap += inner_product(problem.blocks()[b], point.x[b], point.s[b]);
  }
  const double rhs = rhs_unit(problem);
  const double cost = cost_unit(problem);
  const double primal = products[0];
  const double dual = linalg::dot(problem.rhs(), point.y);
  const double size = 1 + std::abs(primal) + std::abs(dual);
  return {primal,
          dual,
          {linalg::norm(primal_residual) / rhs, cone_violation(problem, point.x, enough * rhs) / rhs,
           std::sqrt(dual_squares) / cost, cone_violation(problem, point.s, enough * cost) / cost,
           (dual - primal) / size, gap / size}};
}

std::vector<double> matrix_norms(const Problem& problem) {
  // Extended range: the squares of finite doubles neither overflow nor vanish.
  std::vector<long double> squares(problem.rhs().size() + 1);
  for (const Entry& entry : problem.entries()) {
    squares[entry.matrix] += (entry.row == entry.column ? 1.0L : 2.0L) * entry.value * entry.value;
  }
  Vector norms;
  for (const long double sum : squares) norms.push_back(static_cast<double>(std::sqrt(sum)));
  return norms;
}

// If S ⪰ −εI, then −1 = S•X ≥ −ε tr X for any feasible X. And |cᵢ| / ‖Fᵢ‖ is the size that the data suggest.
std::optional<CompactSolution> primal_infeasibility_proof(const Problem& problem,
                                                          const CompactSolution& point) {
  const double descent = -linalg::dot(problem.rhs(), point.y);
  if (!(descent > 0)) return std::nullopt;
  CompactSolution ray = zero_point(problem);
  linalg::scale(1 / descent, point.y, ray.y);
  ray.s = combination(problem, 0, ray.y);
  const Vector norms = matrix_norms(problem);
  double size = 1;
  double rounding = 0;
  for (std::size_t i = 0; i < ray.y.size(); ++i) {
    if (norms[i + 1] > 0) size = std::max(size, std::abs(problem.rhs()[i]) / norms[i + 1]);
    rounding = std::max(rounding, kEpsilon * std::abs(ray.y[i]) * norms[i + 1]);
  }
  if (!((cone_violation(problem, ray.s, kRayTolerance) + rounding) * size <= kRayTolerance))
    return std::nullopt;
  return ray;
}

// For any feasible y, 1 ≤ Σ yᵢ Fᵢ•X. And ‖F₀‖ / ‖Fᵢ‖ is the size of yᵢ that the data suggest.
std::optional<CompactSolution> dual_infeasibility_proof(const Problem& problem,
                                                        const CompactSolution& point) {
  const Vector products = traces(problem, point.x);
  if (!(products[0] > 0)) return std::nullopt;
  const Vector norms = matrix_norms(problem);
  double squares = 0;
  for (std::size_t i = 1; i < products.size(); ++i) {
    if (norms[i] > 0) squares += std::pow(products[i] / products[0] * std::max(1.0, norms[0] / norms[i]), 2);
  }
  if (!(std::sqrt(squares) <= kRayTolerance)) return std::nullopt;
  CompactSolution ray = zero_point(problem);
  ray.x = point.x;
  for (BlockMatrix& block : ray.x) scale_block(1 / products[0], block);
  const double rounding = kEpsilon * trace_of(problem, ray.x);
  if (!((cone_violation(problem, ray.x, kRayTolerance / norms[0]) + rounding) * norms[0] <= kRayTolerance))
    return std::nullopt;
  return ray;
}

}  // namespace core
}  // namespace krysdp
