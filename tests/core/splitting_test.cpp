#include <doctest/doctest.h>

#include <cmath>
#include <stdexcept>

#include "core/splitting/fallback.hpp"
#include "tests/support/problems.hpp"

namespace krysdp::test {
namespace {

struct Watched {
  Problem problem;
  core::Reduction reduction{problem, core::BlockPartition(problem, true), true, 1e9};
  core::Monitor monitor{problem, reduction, 1e-7};
};

}  // namespace

TEST_CASE("splitting keeps X and S complementary in the cone, and finds known optima") {
  for (int seed = 1; seed <= 4; ++seed) {
    const auto [problem, objective] = seed == 1 ? bench::Planted{parse(kSampleText), kSampleOptimum}
                                                : bench::planted_optimum(8 + seed, 20L * seed - 10, 2, seed);
    Watched run{problem};
    core::DouglasRachford method(run.reduction.model());
    std::optional<Result> result;
    for (int step = 0; step < 3000 && !result; ++step) {
      method.step();
      if (step < 30) {
        const Errors errors = measure_errors(problem, run.reduction.to_problem(method.point()));
        CHECK(errors.dimacs[1] + errors.dimacs[3] + std::abs(errors.dimacs[5]) < 1e-10);
      }
      result = run.monitor.consider(method.point(), method.residuals());
    }
    check_optimum(problem, result.value_or(Result{}), objective);
  }
}

TEST_CASE("auto turns to splitting on a degenerate problem, and no other choice does") {
  bench::Random random(5);
  const auto [problem, objective] = binary_quadratic(random, 13);
  const Result result = solve(problem);
  check_optimum(problem, result, objective);
  CHECK(result.splitting_steps > 0);
  CHECK_FALSE(result.formed_schur_matrix);
  const auto iterations = std::ssize(result.iterations) + 1;
  CHECK(solve(problem, {.newton = Newton::inexact, .max_iterations = iterations}).splitting_steps == 0);
}

TEST_CASE("splitting gets dearer with each turn, and has no answer to an infeasible problem") {
  bench::Random random(2);
  for (const Problem& problem :
       {primal_infeasible_problem(random, 6, 8), dual_infeasible_problem(random, 6, 8)}) {
    Watched run{problem};
    core::Fallback fallback(run.reduction.model(), run.monitor, 1e9, [] {});
    const double first = fallback.price();
    CHECK_FALSE(fallback.catch_up(50 * first));
    CHECK(fallback.steps() >= 100);
    CHECK(fallback.price() > 5 * first);
  }
}

TEST_CASE("splitting takes no turn without memory, and stops when it is polled") {
  Watched run{five_cycle()};
  core::Fallback cramped(run.reduction.model(), run.monitor, 1000, [] {});
  CHECK(std::isinf(cramped.price()));
  CHECK_FALSE(cramped.catch_up(1e30));
  int polls = 0;
  core::Fallback stopped(run.reduction.model(), run.monitor, 1e9, [&] {
    if (++polls == 3) throw std::runtime_error("stop");
  });
  CHECK_THROWS_WITH(stopped.catch_up(1e30), "stop");
  CHECK(stopped.steps() == 2);
}

}  // namespace krysdp::test
