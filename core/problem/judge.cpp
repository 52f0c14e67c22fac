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
  return core::errors_of(problem, point);
}

namespace core {
namespace {

using linalg::Vector;
using Blocks = std::vector<Vector>;

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// Fᵢ•X for i = 0..m.
Vector traces(const Problem& problem, const Blocks& x) {
  Vector result(problem.rhs().size() + 1);
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    const double entry = x[block][stored_index(problem.blocks()[block], row, column)];
    result[matrix] += (row == column ? 1 : 2) * value * entry;
  }
  return result;
}

// target += cost F₀ + factor Σ yᵢFᵢ.
void add_combination(const Problem& problem, double cost, double factor, const Vector& y, Blocks& target) {
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    const BlockShape& shape = problem.blocks()[block];
    double& entry = target[block][stored_index(shape, row, column)];
    entry += value * (matrix == 0 ? cost : factor * y[matrix - 1]);
    target[block][stored_index(shape, column, row)] = entry;
  }
}

// max(0, −λ_min).
double cone_violation(const Problem& problem, const Blocks& matrix) {
  double violation = 0;
  for (std::size_t b = 0; b < matrix.size(); ++b) {
    const auto [kind, order] = problem.blocks()[b];
    const double size = linalg::largest_magnitude(matrix[b]);
    if (!std::isfinite(linalg::dot(matrix[b], matrix[b]))) return std::numeric_limits<double>::infinity();
    Vector values = matrix[b];
    if (kind == BlockKind::semidefinite) {
      // A block that is singular only by rounding still passes this test, which is far cheaper.
      for (std::int64_t i = 0; i < order; ++i) values[i * (order + 1)] += kEpsilon * size;
      if (size == 0 || linalg::cholesky(order, values.data())) continue;
      Vector copy = matrix[b];
      values.resize(order);
      linalg::eigen(order, copy.data(), values.data(), false);
    }
    violation = std::max(violation, -std::ranges::min(values));
  }
  return violation;
}

double inner_product(const Blocks& a, const Blocks& b) {
  double sum = 0;
  for (std::size_t k = 0; k < a.size(); ++k) sum += linalg::dot(a[k], b[k]);
  return sum;
}

}  // namespace

Errors errors_of(const Problem& problem, const Solution& point) {
  const Vector products = traces(problem, point.x);
  Vector primal_residual(products.begin() + 1, products.end());
  linalg::add(-1, problem.rhs(), primal_residual);
  double dual_residual = 0;
  {
    Blocks residual = point.s;
    add_combination(problem, 1, -1, point.y, residual);
    dual_residual = std::sqrt(inner_product(residual, residual));
  }
  double cost_unit = 1;
  for (const Entry& entry : problem.entries()) {
    if (entry.matrix == 0) cost_unit = std::max(cost_unit, 1 + std::abs(entry.value));
  }
  const double rhs_unit = 1 + linalg::largest_magnitude(problem.rhs());
  const double primal = products[0];
  const double dual = linalg::dot(problem.rhs(), point.y);
  const double gap_unit = 1 + std::abs(primal) + std::abs(dual);
  return {primal,
          dual,
          {linalg::norm(primal_residual) / rhs_unit, cone_violation(problem, point.x) / rhs_unit,
           dual_residual / cost_unit, cone_violation(problem, point.s) / cost_unit,
           (dual - primal) / gap_unit, inner_product(point.x, point.s) / gap_unit}};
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
std::optional<Solution> primal_infeasibility_proof(const Problem& problem, const Solution& point) {
  const double descent = -linalg::dot(problem.rhs(), point.y);
  if (!(descent > 0)) return std::nullopt;
  Solution ray = zero_solution(problem);
  linalg::scale(1 / descent, point.y, ray.y);
  add_combination(problem, 0, 1, ray.y, ray.s);
  const Vector norms = matrix_norms(problem);
  double size = 1;
  double rounding = 0;
  for (std::size_t i = 0; i < ray.y.size(); ++i) {
    if (norms[i + 1] > 0) size = std::max(size, std::abs(problem.rhs()[i]) / norms[i + 1]);
    rounding = std::max(rounding, kEpsilon * std::abs(ray.y[i]) * norms[i + 1]);
  }
  if (!((cone_violation(problem, ray.s) + rounding) * size <= kRayTolerance)) return std::nullopt;
  return ray;
}

// For any feasible y, 1 ≤ Σ yᵢ Fᵢ•X. And ‖F₀‖ / ‖Fᵢ‖ is the size of yᵢ that the data suggest.
std::optional<Solution> dual_infeasibility_proof(const Problem& problem, const Solution& point) {
  const Vector products = traces(problem, point.x);
  if (!(products[0] > 0)) return std::nullopt;
  const Vector norms = matrix_norms(problem);
  double squares = 0;
  for (std::size_t i = 1; i < products.size(); ++i) {
    if (norms[i] > 0) squares += std::pow(products[i] / products[0] * std::max(1.0, norms[0] / norms[i]), 2);
  }
  if (!(std::sqrt(squares) <= kRayTolerance)) return std::nullopt;
  Solution ray = zero_solution(problem);
  for (std::size_t b = 0; b < ray.x.size(); ++b) linalg::scale(1 / products[0], point.x[b], ray.x[b]);
  const double rounding = kEpsilon * std::sqrt(inner_product(ray.x, ray.x));
  if (!((cone_violation(problem, ray.x) + rounding) * norms[0] <= kRayTolerance)) return std::nullopt;
  return ray;
}

}  // namespace core
}  // namespace krysdp
