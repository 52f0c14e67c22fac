#include "core/problem/measures.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/problem/frames.hpp"
#include "core/problem/precise_cones.hpp"
#include "core/problem/validation.hpp"
#include "krysdp/solve.hpp"
#include "linalg/runtime/team.hpp"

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
  return measure_compact_errors(problem, core::compact(point));
}

Errors measure_compact_errors(const Problem& problem, const CompactSolution& point) {
  core::check_fits(problem, point);
  const linalg::Team serial(1);
  core::Scrutiny scrutiny;
  return core::sense_of(problem).of(
      core::errors_of(problem, point, std::numeric_limits<double>::infinity(), &scrutiny));
}

namespace core {

using Blocks = std::vector<BlockMatrix>;

double cone_violation(const Problem& problem, Side side, const Blocks& matrix, double enough,
                      Scrutiny* scrutiny) {
  double worst = 0;
  for (std::size_t b = 0; b < matrix.size(); ++b) {
    worst =
        std::max(worst, violation(side == Side::dual ? dual_shape(problem.blocks()[b]) : problem.blocks()[b],
                                  matrix[b], enough, scrutiny));
    if (side == Side::dual && cone_of(problem.blocks()[b]).is_free())
      worst = std::max(worst, linalg::largest_magnitude(std::get<DenseBlock>(matrix[b])));
  }
  return worst;
}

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

double least_gap_unit(const Problem& problem) {
  constexpr double kConstantShare = 1e-6;  // the default tolerance then asks for 13 digits of the constant
  return std::max(1.0, kConstantShare * std::abs(constant_of(problem)));
}

// An entry of a matrix counts with the root of its two diagonal entries, which no congruence changes.
double row_error(const Problem& problem, const CompactSolution& point) {
  const std::vector<BlockShape>& shapes = problem.blocks();
  std::vector<Vector> x_roots;
  std::vector<Vector> s_terms;
  for (std::size_t b = 0; b < shapes.size(); ++b) {
    Vector& roots = x_roots.emplace_back(shapes[b].order);
    for (std::int32_t i = 0; i < shapes[b].order; ++i)
      roots[i] = std::sqrt(std::abs(value_at(shapes[b], point.x[b], i, i)));
    s_terms.emplace_back(shapes[b].order);
  }
  Vector terms(point.y.size() + 1, 1);
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    terms[matrix] += std::abs(value) * x_roots[block][row] * x_roots[block][column];
    if (row == column) s_terms[block][row] += std::abs(value * (matrix > 0 ? point.y[matrix - 1] : 1));
  }
  add_framed_terms(problem, x_roots, terms);
  add_framed_diagonals(problem, point.y, s_terms);
  double worst = 0;
  const Vector products = traces(problem, point.x);
  for (std::size_t i = 1; i < terms.size(); ++i) {
    if (const double rhs = problem.rhs()[i - 1]; rhs != 0)
      worst = std::max(worst, std::abs(products[i] - rhs) / (terms[i] + std::abs(rhs)));
  }
  const Blocks slack = combination(problem, -1, point.y);
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    if (matrix != 0) break;
    const double residual = value_at(shapes[block], slack[block], row, column) -
                            value_at(shapes[block], point.s[block], row, column);
    const double size = std::max(std::abs(value), std::sqrt(s_terms[block][row] * s_terms[block][column]));
    worst = std::max(worst, std::abs(residual) / (1 + size));
  }
  return worst;
}

Errors errors_of(const Problem& problem, const CompactSolution& point, double enough, Scrutiny* scrutiny) {
  const Vector products = precise_residuals(problem, point.x);
  const View primal_residual = View(products).subspan(1);
  double dual_squares = 0;
  double gap = 0;
  const Blocks slack = combination(problem, -1, point.y);
  for (std::size_t b = 0; b < slack.size(); ++b) {
    dual_squares += squared_distance(problem.blocks()[b], slack[b], point.s[b]);
    gap += inner_product(problem.blocks()[b], point.x[b], point.s[b]);
  }
  const double rhs = rhs_unit(problem);
  const double cost = cost_unit(problem);
  const double primal = products[0] + constant_of(problem);
  const double dual = linalg::dot(problem.rhs(), point.y) + constant_of(problem);
  const double size = gap_unit(least_gap_unit(problem), primal, dual);
  return {primal,
          dual,
          {linalg::norm(primal_residual) / rhs,
           cone_violation(problem, Side::primal, point.x, enough * rhs) / rhs, std::sqrt(dual_squares) / cost,
           cone_violation(problem, Side::dual, point.s, enough * cost, scrutiny) / cost,
           (dual - primal) / size, gap / size}};
}

std::vector<double> matrix_norms(const Problem& problem) {
  Vector norms(problem.rhs().size() + 1);
  const std::vector<Entry>& entries = problem.entries();
  for (auto entry = entries.begin(); entry != entries.end();) {
    const std::int32_t matrix = entry->matrix;
    const auto first = entry;
    double largest = 0;
    for (; entry != entries.end() && entry->matrix == matrix; ++entry)
      largest = std::max(largest, std::abs(entry->value));
    // In this unit, the squares neither overflow nor vanish.
    const double unit = largest > 1e100 ? 0x1p600 : largest < 1e-100 ? 0x1p-600 : 1;
    double sum = 0;
    for (const Entry& term : std::span(first, entry))
      sum += (term.row == term.column ? 1 : 2) * (term.value / unit) * (term.value / unit);
    norms[matrix] = unit * std::sqrt(sum);
  }
  add_framed_norms(problem, norms);
  return norms;
}

}  // namespace core
}  // namespace krysdp
