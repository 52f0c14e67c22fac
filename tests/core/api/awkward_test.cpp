// Models as modelling tools export them: badly scaled, with redundant parts, or with no interior.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <cmath>
#include <random>

#include "core/problem/rays.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/run.hpp"

namespace krysdp::test {
namespace {

bool claims_infeasibility(const Result& result) {
  return result.status == Status::primal_infeasible || result.status == Status::dual_infeasible;
}

// P, W ⪰ 0 with AᵀP + P A + W = −I, where A is a Jordan block for the eigenvalue −decay.
Problem lyapunov(int order, double decay) {
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, order);
  builder.add_block(BlockKind::semidefinite, order);
  const auto add = [&](std::int64_t row, int block, int i, int j, double value) {
    builder.add_entry(row, block, i, j, i == j ? value : value / 2);
  };
  for (int i = 0; i < order; ++i) {
    for (int j = i; j < order; ++j) {
      const auto row = builder.add_constraint(i == j ? -1 : 0);
      add(row, 1, i, j, 1);
      add(row, 0, i, j, -2 * decay);
      if (i > 0) add(row, 0, i - 1, j, i == j ? 2 : 1);
      if (j > i) add(row, 0, i, j - 1, 1);
    }
  }
  return builder.build();
}

// P ⪰ I and AᵀP + P A ⪯ −I in the entries of P, for a random A of trace zero.
Problem stability_lmi(int order, unsigned seed) {
  std::mt19937 random(seed);
  std::vector<std::vector<double>> a(order, std::vector<double>(order));
  ProblemBuilder builder;
  for (const int block : {0, 1}) {
    builder.add_block(BlockKind::semidefinite, order);
    for (int i = 0; i < order; ++i) builder.add_entry(0, block, i, i, 1);
  }
  for (int i = 0; i < order; ++i) {
    for (int j = 0; j < order; ++j) a[i][j] = i == j ? 0 : std::uniform_real_distribution(-1.0, 1.0)(random);
  }
  for (int i = 0; i < order; ++i) {
    for (int j = i; j < order; ++j) {
      const auto row = builder.add_constraint(0);
      builder.add_entry(row, 0, i, j, 1);
      const auto product = [&](int k, int l) {
        return (k == i ? a[j][l] : 0) + (k == j && i != j ? a[i][l] : 0);
      };
      for (int k = 0; k < order; ++k) {
        for (int l = k; l < order; ++l) builder.add_entry(row, 1, k, l, -product(k, l) - product(l, k));
      }
    }
  }
  return builder.build();
}

}  // namespace

TEST_CASE("a stable plant is never called infeasible, however large its Lyapunov matrix") {
  for (const auto& [order, decay] : {std::pair{2, 1e-3}, {3, 0.01}, {4, 0.03}, {5, 0.05}, {3, 1e-3}}) {
    CHECK_FALSE(claims_infeasibility(solve(lyapunov(order, decay))));
  }
  CHECK(solve(lyapunov(3, 0.1)).status == Status::optimal);
  CHECK(solve(lyapunov(3, -0.5)).status == Status::primal_infeasible);
}

TEST_CASE("a plant with stable and unstable modes gets a ray, though every ray is singular") {
  for (unsigned seed = 0; seed < 10; ++seed) {
    CAPTURE(seed);
    CHECK(solve(stability_lmi(5 + static_cast<int>(seed % 4), seed)).status == Status::dual_infeasible);
  }
}

TEST_CASE("a ray that holds only in norm is no proof") {
  // X₁₁ − 10⁻¹⁰ X₂₂ = −1 has a solution, with X₂₂ = 10¹⁰.
  const Problem problem = parse("1\n1\n2\n-1\n1 1 1 1 1\n1 1 2 2 -1e-10\n");
  CompactSolution ray = core::zero_point(problem);
  ray.y = {1};
  const auto check = core::check_primal_infeasibility(problem, ray);
  CHECK(check.plausible);
  CHECK_FALSE(check.proof);
  CHECK_FALSE(claims_infeasibility(solve(problem)));
}

TEST_CASE("a tiny row still binds") {
  for (const double size : {1e-9, 1e-13, 1e-30}) {
    // The least X₁₁ with X₂₂ = 1 and X₁₂ ≥ 0.25.
    const Problem problem = parse(
        fmt::format("2\n2\n2 -1\n1 {}\n0 1 1 1 -1\n1 1 2 2 1\n2 1 1 2 {}\n2 2 1 1 -1\n", size / 2, size));
    const Result result = solve(problem);
    check_optimum(problem, result, -0.0625);
    CHECK(result.warnings.empty());
  }
}

TEST_CASE("an idle bound of any size does no harm") {
  for (const double bound : {1e6, 1e9, 1e12}) {
    // The least 2u + 3v with u + v ≥ 4, u + 3v ≥ 6, and both below the bound.
    const Problem problem = parse(fmt::format(
        "2\n1\n-6\n2 3\n0 1 1 1 4\n0 1 2 2 6\n0 1 3 3 {0}\n0 1 4 4 {0}\n"
        "1 1 1 1 1\n1 1 2 2 1\n1 1 3 3 -1\n1 1 5 5 1\n2 1 1 1 1\n2 1 2 2 3\n2 1 4 4 -1\n2 1 6 6 1\n",
        -bound));
    check_optimum(problem, solve(problem), 9);
  }
}

TEST_CASE("a free variable written as a difference is found, and costs no digits") {
  // The largest t = u − v with X + t I = [2 1; 1 5]. Read as a dual problem, u and v are an equality written
  // as two inequalities.
  const Problem problem = parse(
      "3\n2\n2 -2\n2 5 2\n0 2 1 1 1\n0 2 2 2 -1\n1 1 1 1 1\n1 2 1 1 1\n1 2 2 2 -1\n2 1 2 2 1\n2 2 1 1 1\n2 2 "
      "2 2 -1\n3 1 1 2 1\n");
  const Presolved run(problem, core::find_free_variables);
  CHECK(run.presolve.problem().rhs().size() == 2);
  check_optimum(problem, solve(problem, {.tolerance = 1e-10}), 3.5 - std::sqrt(3.25), 1e-10);
}

TEST_CASE("an equality written as two inequalities with slacks is found") {
  // The largest 2 X₁₂ with 3 ≤ tr X ≤ 3.
  const Problem problem = parse(
      "2\n2\n2 -2\n3 -6\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 1\n1 2 1 1 1\n2 1 1 1 -2\n2 1 2 2 -2\n2 2 2 2 1\n");
  const Presolved run(problem);
  CHECK(run.presolve.problem().rhs().size() == 1);
  CHECK(run.presolve.problem().blocks().size() == 1);
  check_optimum(problem, solve(problem, {.tolerance = 1e-10}), 3, 1e-10);
}

TEST_CASE("facial reduction follows a chain of zeros on the diagonal, and the answer is postsolved") {
  // X₁₁ = 0 gives X₁₃ = 0, so X₂₂ + 2 X₁₃ = 0 gives X₂₂ = 0. The rest is a block of order 2 with unit trace.
  const Problem problem =
      parse("3\n1\n4\n0 0 1\n0 1 3 4 1\n1 1 1 1 1\n2 1 2 2 1\n2 1 1 3 1\n3 1 3 3 1\n3 1 4 4 1\n");
  const Presolved run(problem);
  CHECK(run.presolve.problem().blocks().at(0).order == 2);
  const Result result = solve(problem);
  check_optimum(problem, result, 1);
  CHECK(result.warnings.empty());
}

TEST_CASE("weak infeasibility and a duality gap get a warning, and no status that hides them") {
  const Problem weak = parse("2\n1\n2\n0 2\n1 1 1 1 1\n2 1 1 2 1\n");
  for (const double tolerance : {1e-7, 1e-4, 1e-2}) {
    const Result result = solve(weak, {.tolerance = tolerance});
    CHECK(result.status == Status::stalled);
    CHECK(result.warnings.at(0).find("ill-posed") != std::string::npos);
  }
  // X₂₂ = 0 and X₁₁ + 2 X₂₃ = 3, so the optimum of −X₁₁ is −3. The dual's is 0.
  const Result gap = solve(parse("2\n1\n3\n0 3\n0 1 1 1 -1\n1 1 2 2 1\n2 1 1 1 1\n2 1 2 3 1\n"));
  CHECK(gap.warnings.at(0).find("ill-posed") != std::string::npos);
}

TEST_CASE("a point with no digits is not near the optimum at any tolerance") {
  Modelled run(five_cycle(), Options{.tolerance = 1e-2});
  const core::Verdict verdict = run.judge.conclude({});
  CHECK(verdict.errors.worst() < 10);
  CHECK(verdict.status == Status::stalled);
}

TEST_CASE("rows and blocks scaled over many decades leave the optimum, with no warning") {
  for (int seed = 1; seed <= 6; ++seed) {
    CAPTURE(seed);
    bench::Random random(seed);
    const auto [plain, objective] = bench::planted_optimum(6 + seed, 15L + seed, 2, seed);
    std::vector<double> rows{1};
    std::vector<double> sides(6 + seed);
    ProblemBuilder builder;
    for (const auto [kind, order] : plain.blocks()) builder.add_block(kind, order);
    for (const double rhs : plain.rhs())
      builder.add_constraint(rhs * rows.emplace_back(std::pow(10, -14 * random.uniform())));
    for (double& side : sides) side = std::pow(10, -4 * random.uniform());
    for (const Entry& entry : plain.entries()) {
      builder.add_entry(entry.matrix, entry.block, entry.row, entry.column,
                        entry.value * rows[entry.matrix] * sides[entry.row] * sides[entry.column]);
    }
    const Problem problem = builder.build();
    const Result result = solve(problem);
    CHECK(result.status == Status::optimal);
    CHECK(result.errors.objective == doctest::Approx(objective).epsilon(1e-5));
    CHECK(result.warnings.empty());
  }
}

TEST_CASE("presolve heeds the time limit") {
  const Result result = solve(bench::lovasz_theta(60, 900, 1), {.time_limit = 0});
  CHECK(result.status == Status::time_limit);
  CHECK(result.engine == EngineKind::presolve);
}

}  // namespace krysdp::test
