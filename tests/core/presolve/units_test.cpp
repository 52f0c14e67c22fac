// What `optimal` means to a modeller, whatever the units of the model.
#include <doctest/doctest.h>

#include <cmath>

#include "core/problem/measures.hpp"
#include "tests/support/planted.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/run.hpp"

namespace krysdp::test {
namespace {

// Maximise y₂ subject to log(size + y₁) + log(size − y₂) ≥ 2 log(size) and y₁ ≤ size / 10.
Problem swap_with_a_pool(double size) {
  ProblemBuilder builder;
  for (const double cost : {0, -1, 0, 0}) builder.add_constraint(cost);
  const int bounds = builder.add_block(BlockKind::diagonal, 2);
  for (const int k : {1, 2}) {
    const int cone = builder.add_block(BlockKind::dual_exponential, 3);
    builder.add_entry(0, cone, 0, 0, -size);
    builder.add_entry(k, cone, 0, 0, k == 1 ? 1 : -1);
    builder.add_entry(0, cone, 1, 1, -1);
    builder.add_entry(k + 2, cone, 2, 2, 1);
    builder.add_entry(k + 2, bounds, 0, 0, 1);
  }
  builder.add_entry(0, bounds, 0, 0, 2 * std::log(size));
  builder.add_entry(0, bounds, 1, 1, -size / 10);
  builder.add_entry(1, bounds, 1, 1, -1);
  return builder.build();
}

// Minimise ½ yᵀP y subject to Σ y = 2 and y ≤ 1, where P has the diagonal (2, 4, corner).
Problem rounded_square(double corner, double beside) {
  ProblemBuilder builder;
  builder.add_block(BlockKind::free, 1);
  builder.add_block(BlockKind::diagonal, 3);
  builder.add_entry(0, 0, 0, 0, 2);
  for (int i = 0; i < 3; ++i) {
    builder.add_entry(builder.add_constraint(0), 0, 0, 0, 1);
    builder.add_entry(i + 1, 1, i, i, -1);
    builder.add_entry(0, 1, i, i, -1);
    builder.add_quadratic(i + 1, i + 1, i < 2 ? 2 + 2 * i : corner);
  }
  builder.add_quadratic(1, 3, beside);
  return builder.build();
}

}  // namespace

TEST_CASE("a logarithm of a large number is met, with no warning") {
  for (const double size : {1e-3, 1.0, 1e4, 1e8, 1e9, 1e12}) {
    const Result result = solve(swap_with_a_pool(size));
    CHECK(result.status == Status::optimal);
    CHECK(result.errors.dual_objective == doctest::Approx(-size / 11).epsilon(1e-6));
    CHECK(result.warnings.empty());
  }
}

TEST_CASE("a residual does not hide in a small constant beside a large one") {
  const Problem problem = swap_with_a_pool(1e9);
  CompactSolution point = solve_compact(problem).compact;
  CHECK(core::row_error(problem, point) < 1e-6);
  std::get<DenseBlock>(point.s[1])[1] += 3;
  CHECK(measure_compact_errors(problem, point).dimacs[2] < 1e-7);
  CHECK(core::row_error(problem, point) == doctest::Approx(1.5));
}

TEST_CASE("the gap is measured against the objective with its constant, which files keep") {
  bench::Random random(1);
  Known known = planted(random, Outcome::optimum, 0, false);
  linalg::scale(1e4, known.rows[0], known.rows[0]);
  known.rhs[0] = -1e4 * known.value;
  const Problem problem = known.problem();
  CHECK(problem.constant() == known.rhs[0]);
  CHECK(std::abs(solve(problem).errors.objective) < 2e-7);
  const std::string path = "constant.cbf";
  write_problem(path, problem);
  CHECK(read_problem(path).constant() == problem.constant());
  std::remove(path.c_str());
  CHECK_THROWS_AS(ProblemBuilder().add_constant(NAN), InvalidData);
}

TEST_CASE("a quadratic form may be indefinite by the rounding of its largest entries") {
  for (const auto& [corner, beside] :
       {std::pair(-1e-17, 0.0), {0, 1e-16}, {1e-30, 1e-11}, {-1e-11, 1e-8}, {0, 1e-6}}) {
    const Result result = solve(rounded_square(corner, beside));
    CHECK(result.status == Status::optimal);
    CHECK(result.errors.objective == doctest::Approx(2.0 / 3));
  }
  CHECK_THROWS_AS(rounded_square(-1e-6, 0), InvalidData);
  CHECK_THROWS_AS(rounded_square(0, 1e-3), InvalidData);
}

TEST_CASE("a constraint that nearly depends on others is met") {
  for (int seed = 0; seed < 20; ++seed) {
    bench::Random random(seed);
    Known known = planted(random, Outcome::optimum, 0, true);
    const double share = std::pow(10, -4 - seed % 4);
    linalg::combine(1, known.rows[1], share, known.rows[2], known.rows[2]);
    known.rhs[2] = known.rhs[1] + share * known.rhs[2];
    CHECK_MESSAGE(known.fault_of(solve(known.problem())) == "", seed);
  }
}

TEST_CASE("a huge entry does not hide a small one that is outside the cone") {
  const BlockShape shape{BlockKind::semidefinite, 2};
  CHECK(core::violation(shape, DenseBlock{1e21, 0, 0, -1000}) == doctest::Approx(1000));
}

// The A-optimal weights for a parabola on three points. With F the matrix of their powers, the optimum is the
// squared sum of the norms of the columns of F⁻¹.
TEST_CASE("a design of experiments in raw units passes, although its terms cancel") {
  for (const double half : {5e-3, 5e-4, 2e-2}) {
    ProblemBuilder builder;
    for (const auto& [kind, order] :
         {std::pair(BlockKind::free, 1), {BlockKind::diagonal, 3}, {BlockKind::semidefinite, 6}})
      builder.add_block(kind, order);
    builder.add_entry(0, 0, 0, 0, 1);
    for (int k = 0; k < 3; ++k) {
      const int weight = builder.add_constraint(0);
      builder.add_entry(weight, 0, 0, 0, 1);
      builder.add_entry(weight, 1, k, k, 1);
      builder.add_entry(0, 2, k, k + 3, -1);
      for (int i = 0; i < 3; ++i) {
        for (int j = i; j < 3; ++j) builder.add_entry(weight, 2, i, j, std::pow((k - 1) * half, i + j));
      }
      for (int j = k; j < 3; ++j)
        builder.add_entry(builder.add_constraint(j == k ? 1 : 0), 2, 3 + k, 3 + j, 1);
    }
    const double root = std::hypot(1 / half, 1 / half / half) + std::hypot(1, 1 / half / half);
    const Result result = solve(builder.build());
    CHECK(result.status == Status::optimal);
    CHECK(result.errors.objective == doctest::Approx(root * root).epsilon(1e-6));
  }
}

}  // namespace krysdp::test
