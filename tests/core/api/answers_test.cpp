// Known optima and planted infeasibility, through the public interface.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "core/problem/rays.hpp"
#include "linalg/dense/dense.hpp"
#include "tests/support/matrices.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/run.hpp"

namespace krysdp::test {
namespace {

void check_primal_ray(const Problem& problem, const Result& result) {
  REQUIRE(to_string(result.status) == "primal_infeasible");
  CHECK(linalg::dot(problem.rhs(), result.solution.y) == doctest::Approx(-1));
  const Index n = problem.blocks()[0].order;
  Vector sum(n * n);
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    if (matrix > 0 && block == 0) sum[column + row * n] += result.solution.y[matrix - 1] * value;
  }
  Vector values(n);
  linalg::eigen(n, sum.data(), values.data(), false);
  CHECK(values[0] >= -1e-8);
}

void check_dual_ray(const Problem& problem, const Result& result) {
  REQUIRE(to_string(result.status) == "dual_infeasible");
  Vector traces(problem.rhs().size() + 1);
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    traces[matrix] += (row == column ? 1 : 2) * value *
                      result.solution.x[block][row + column * problem.blocks()[block].order];
  }
  CHECK(traces[0] == doctest::Approx(1));
  CHECK(linalg::norm(View(traces).subspan(1)) <= 1e-8);
  CHECK(result.errors.dimacs[1] <= 1e-12);
}

}  // namespace

TEST_CASE("every method with every solve finds theta of the 5-cycle, and a mixed optimum") {
  for (const Method method :
       {Method::predictor_corrector, Method::kmm, Method::ip_pmm, Method::full_nt, Method::full_newton}) {
    for (const Newton newton :
         {Newton::automatic, Newton::exact, Newton::inexact, Newton::pcg, Newton::cr, Newton::split}) {
      CAPTURE(to_string(method));
      CAPTURE(to_string(newton));
      const Options options{.method = method, .newton = newton, .adaptive_theta = true};
      const Result result = solve(five_cycle(), options);
      check_optimum(five_cycle(), result, std::sqrt(5));
      CHECK(result.formed_schur_matrix == (newton == Newton::automatic || newton == Newton::exact));
      check_optimum(parse(kSampleText), solve(parse(kSampleText), options), kSampleOptimum);
    }
  }
}

TEST_CASE("both paths find planted optima, with rows rescaled, permuted and repeated") {
  for (int seed = 0; seed < 24; ++seed) {
    Random random(seed);
    const int order = 6 + seed;
    const auto [plain, objective] = bench::planted_optimum(order, order * (2 + seed % 4), 1 + seed % 3, seed);
    const Problem problem = disguised(plain, random);
    for (const Newton newton : {Newton::exact, Newton::inexact}) {
      CAPTURE(seed);
      CAPTURE(to_string(newton));
      check_optimum(problem, solve(problem, {.newton = newton}), objective);
    }
  }
}

TEST_CASE("both paths prove planted infeasibility, with rows rescaled, permuted and repeated") {
  for (int seed = 0; seed < 24; ++seed) {
    Random random(seed);
    const Problem primal = disguised(primal_infeasible_problem(random, 4 + seed, 3 + 2 * seed), random);
    const Problem dual = disguised(dual_infeasible_problem(random, 4 + seed, 3 + 2 * seed), random);
    for (const Newton newton : {Newton::exact, Newton::inexact}) {
      CAPTURE(seed);
      CAPTURE(to_string(newton));
      check_primal_ray(primal, solve(primal, {.newton = newton}));
      check_dual_ray(dual, solve(dual, {.newton = newton}));
    }
  }
}

TEST_CASE("no method claims an optimum of an infeasible problem") {
  Random random(1);
  for (const Problem& problem :
       {primal_infeasible_problem(random, 4, 3), dual_infeasible_problem(random, 4, 3)}) {
    for (const Method method : {Method::kmm, Method::ip_pmm, Method::full_nt, Method::full_newton}) {
      const Result result = solve(problem, {.method = method});
      CAPTURE(result.message);
      CHECK(result.status != Status::optimal);
      CHECK(result.status != Status::near_optimal);
    }
  }
}

TEST_CASE("a full-step method restarts when the solution is larger than its first bound") {
  const Problem problem = parse("2\n1\n2\n1 2000\n0 1 2 2 -1\n1 1 1 1 1\n2 1 1 2 1\n");  // X₂₂ = 10⁶
  check_optimum(problem, solve(problem, {.method = Method::full_newton, .tolerance = 1e-6}), -1e6, 1e-6);
}

TEST_CASE("the optimum of a feasible problem is no ray, however the data are scaled") {
  for (const char* size : {"1e-9", "1", "1e9"}) {
    const Problem problem =
        parse(std::string("1\n1\n2\n") + size + "\n0 1 1 1 -1e9\n0 1 2 2 -1e9\n1 1 1 2 1\n");
    const Result result = solve(problem);
    check_optimum(problem, result, -1e9 * std::stod(size));
    CHECK_FALSE(core::check_primal_infeasibility(problem, core::compact(result.solution)).plausible);
    CHECK_FALSE(core::check_dual_infeasibility(problem, core::compact(result.solution)).plausible);
  }
}

TEST_CASE("the inexact path agrees with the exact one, and every step obeys the accuracy rule") {
  for (const char* words :
       {"theta:60:900:1", "thetaplus:25:120:2", "completion:20:2:220:3", "maxcut:140:200:4"}) {
    const Problem problem = bench::generate(words);
    const Result result = solve(problem, {.newton = Newton::inexact});
    CAPTURE(std::string(words));
    check_optimum(problem, result, solve(problem, {.newton = Newton::exact}).errors.objective);
    CHECK_FALSE(result.formed_schur_matrix);
    for (const Iteration& step : result.iterations) CHECK(step.residual <= step.eta * step.gap);
  }
}

TEST_CASE("matrix-free steps finish degenerate problems with no restart") {
  for (int seed = 1; seed <= 6; ++seed) {
    CAPTURE(seed);
    const Logged run(bench::lovasz_theta(25, 120, seed, true), {.newton = Newton::inexact});
    CHECK(run.result.status == Status::optimal);
    CHECK(run.decided("restarting") == 0);
    CHECK_FALSE(run.result.formed_schur_matrix);
  }
}

TEST_CASE("the split system copes with rows of X that vanish") {
  CHECK(solve(bench::generate("thetaplus:120:1500:3"), {.newton = Newton::split, .tolerance = 1e-6}).status ==
        Status::optimal);
}

TEST_CASE("a problem with no primal interior reaches seven digits") {
  // Graph partition: max-cut with the sum of X held at zero.
  const int n = 40;
  const Problem cut = bench::max_cut(n, 90, 1);
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, n);
  for (const double rhs : cut.rhs()) builder.add_constraint(rhs);
  for (const auto& [matrix, block, i, j, value] : cut.entries())
    builder.add_entry(matrix, 0, i, j, matrix == 0 ? -value : value);
  const int sum = builder.add_constraint(0);
  for (int i = 0; i < n; ++i) {
    for (int j = i; j < n; ++j) builder.add_entry(sum, 0, i, j, 1);
  }
  CHECK(solve(builder.build()).status == Status::optimal);
}

TEST_CASE("a chain of small blocks, whose M is sparse, has its known optimum") {
  // Each block holds X₁₂ = 1 and shares a diagonal entry with the next, so the least total trace is 2 per
  // block.
  const int count = 600;
  ProblemBuilder builder;
  for (int b = 0; b < count; ++b) builder.add_block(BlockKind::semidefinite, 2);
  for (int b = 0; b < count; ++b) {
    builder.add_entry(builder.add_constraint(2), b, 0, 1, 1);
    const int link = builder.add_constraint(0);
    builder.add_entry(link, b, 1, 1, 1);
    builder.add_entry(link, (b + 1) % count, 0, 0, -1);
    for (int i = 0; i < 2; ++i) builder.add_entry(ProblemBuilder::objective, b, i, i, -1);
  }
  const Problem problem = builder.build();
  const Result result = solve(problem, {.newton = Newton::exact});
  check_optimum(problem, result, -2 * count);
  CHECK(result.formed_schur_matrix);
  CHECK(result.largest_dense_order < 10);
}

}  // namespace krysdp::test
