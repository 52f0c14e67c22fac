#include "tests/support/problems.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <numeric>

#include "bench/harness/process.hpp"
#include "tests/support/matrices.hpp"

namespace krysdp::test {
namespace {

Problem from_dense(int order, const std::vector<Vector>& matrices, const Vector& rhs) {
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, order);
  for (const double value : rhs) builder.add_constraint(value);
  for (Index k = 0; k < std::ssize(matrices); ++k) {
    for (Index j = 0; j < order; ++j) {
      for (Index i = 0; i <= j; ++i) builder.add_entry(k, 0, i, j, matrices[k][i + j * order]);
    }
  }
  return builder.build();
}

}  // namespace

Problem parse(const std::string& text, const ReadOptions& options) {
  const bench::TemporaryFolder folder;
  bench::write_text(folder / "input", text);
  return read_problem(folder / "input", options);
}

Problem five_cycle() {
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, 5);
  const int trace = builder.add_constraint(1);
  for (int i = 0; i < 5; ++i) {
    builder.add_entry(trace, 0, i, i, 1);
    builder.add_entry(builder.add_constraint(0), 0, i, (i + 1) % 5, 1);
    for (int j = i; j < 5; ++j) builder.add_entry(ProblemBuilder::objective, 0, i, j, 1);
  }
  return builder.build();
}

// max 2 X₁₂ + 1.5 x₁ + 2 x₂ with X₁₁ = 1, X₂₂ = 4 and x₁ + x₂ = 2.
const char* const kSampleText = R"(3
2
2 -2
1 4 2
0 1 1 2 1
0 2 1 1 1.5
0 2 2 2 2
1 1 1 1 1
2 1 2 2 1
3 2 1 1 1
3 2 2 2 1
)";

// Σ yᵢFᵢ is definite and cᵀy = −1, and F₀ = −I keeps the dual feasible.
Problem primal_infeasible_problem(Random& random, int order, int count) {
  const linalg::BlockLayout layout = layout_of({order});
  std::vector<Vector> matrices{Vector(layout.size()), random_definite(random, layout)};
  layout.add_identity(-1, matrices[0]);
  Vector rhs{-1};
  for (int k = 1; k < count; ++k) {
    const double y = random.normal();
    matrices.push_back(random_symmetric(random, layout));
    rhs.push_back(random.normal());
    linalg::add(-y, matrices.back(), matrices[1]);
    rhs[0] -= y * rhs.back();
  }
  return from_dense(order, matrices, rhs);
}

// Every Fᵢ is orthogonal to a definite ray, F₀ is not, and a definite point keeps the primal feasible.
Problem dual_infeasible_problem(Random& random, int order, int count) {
  const linalg::BlockLayout layout = layout_of({order});
  const Vector ray = random_definite(random, layout);
  const Vector feasible = random_definite(random, layout);
  std::vector<Vector> matrices;
  Vector rhs;
  for (int k = 0; k <= count; ++k) {
    Vector& matrix = matrices.emplace_back(random_symmetric(random, layout));
    linalg::add(((k == 0 ? linalg::norm(ray) : 0) - linalg::dot(matrix, ray)) / linalg::dot(ray, ray), ray,
                matrix);
    if (k > 0) rhs.push_back(linalg::dot(matrix, feasible));
  }
  return from_dense(order, matrices, rhs);
}

bench::Planted binary_quadratic(bench::Random& random, int variables) {
  // A monomial is the set of its variables, so a product is an exclusive or.
  std::vector<unsigned> basis;
  for (unsigned monomial = 0; monomial < 1U << variables; ++monomial) {
    if (std::popcount(monomial) <= 2) basis.push_back(monomial);
  }
  ProblemBuilder builder;
  const int order = static_cast<int>(basis.size());
  builder.add_block(BlockKind::semidefinite, order);
  builder.add_entry(builder.add_constraint(1), 0, 0, 0, 1);
  std::map<unsigned, std::pair<int, int>> places;
  for (int i = 0; i < order; ++i) {
    for (int j = i; j < order; ++j) {
      const auto [first, is_new] = places.try_emplace(basis[i] ^ basis[j], i, j);
      if (is_new) continue;
      const int matrix = builder.add_constraint(0);
      builder.add_entry(matrix, 0, i, j, 1);
      builder.add_entry(matrix, 0, first->second.first, first->second.second, -1);
    }
  }
  std::vector<double> values(1U << variables);
  for (int j = 1; j < order; ++j) {
    const double weight = random.normal();
    builder.add_entry(ProblemBuilder::objective, 0, 0, j, weight / 2);
    for (unsigned signs = 0; signs < values.size(); ++signs) {
      values[signs] += std::popcount(signs & basis[j]) % 2 == 0 ? weight : -weight;
    }
  }
  return {builder.build(), std::ranges::max(values)};
}

Problem disguised(const Problem& problem, Random& random) {
  const Index m = std::ssize(problem.rhs());
  std::vector<Index> rows(m);
  std::iota(rows.begin(), rows.end(), 1);
  for (Index k = 0; k <= m / 4; ++k) rows.push_back(1 + random.below(m));
  for (Index k = std::ssize(rows) - 1; k > 0; --k) std::swap(rows[k], rows[random.below(k + 1)]);
  ProblemBuilder builder;
  for (const auto [kind, order] : problem.blocks()) builder.add_block(kind, order);
  const auto copy = [&](Index from, Index to, double factor) {
    for (const auto& [matrix, block, row, column, value] : problem.entries()) {
      if (matrix == from) builder.add_entry(to, block, row, column, factor * value);
    }
  };
  copy(0, 0, 1);
  for (const Index row : rows) {
    const double size = std::pow(10, 6 * random.uniform() - 3);
    const double factor = std::copysign(size, random.normal());
    copy(row, builder.add_constraint(factor * problem.rhs()[row - 1]), factor);
  }
  return builder.build();
}

void check_optimum(const Problem& problem, const Result& result, double objective, double tolerance) {
  INFO(result.message);
  CHECK(to_string(result.status) == "optimal");
  CHECK(measure_errors(problem, result.solution).worst() <= tolerance);
  CHECK(result.errors.objective == doctest::Approx(objective).epsilon(100 * tolerance));
}

}  // namespace krysdp::test
