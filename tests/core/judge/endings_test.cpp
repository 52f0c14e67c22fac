// The rare ways in which a run ends. Each test asserts that its path was taken.
#include <doctest/doctest.h>

#include <array>
#include <atomic>

#include "core/problem/measures.hpp"
#include "linalg/dense/dense.hpp"
#include "tests/support/planted.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/run.hpp"

namespace krysdp::test {
namespace {

using bench::Random;

constexpr double kUnreachable = 1e-18;

// `wide`, beside a block on which X₂₂ = 0 calls for facial reduction.
Problem with_face(const Problem& wide) {
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, wide.blocks().front().order);
  for (const double rhs : wide.rhs()) builder.add_constraint(rhs);
  for (const auto& [matrix, block, i, j, value] : wide.entries()) builder.add_entry(matrix, 0, i, j, value);
  const int block = builder.add_block(BlockKind::semidefinite, 2);
  builder.add_entry(builder.add_constraint(1), block, 0, 0, 1);
  builder.add_entry(builder.add_constraint(0), block, 1, 1, 1);
  builder.add_entry(0, block, 0, 1, 1e4);
  return builder.build();
}

class BrokenStep final : public core::PresolveStep {
  void undo(CompactSolution& /*point*/, core::Reading /*reading*/) const override {
    throw linalg::NumericalError("no way back");
  }
  void redo(CompactSolution& /*point*/) const override {}
};

// S has a sparse factor, and the constraints are few.
Problem banded_with_few_constraints(int order, int count) {
  Random random(1);
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, order);
  for (int k = 0; k <= count; ++k) {
    if (k > 0) builder.add_constraint(k == 1 ? 1 : 0);
    for (int i = 0; i < order; ++i) {
      builder.add_entry(k, 0, i, i, k == 1 ? 1 : random.normal());
      if (i > 0 && k != 1) builder.add_entry(k, 0, i - 1, i, random.normal());
    }
  }
  return builder.build();
}

}  // namespace

TEST_CASE("a run that is stuck after a shortcut restarts without it, unless the callback has said no") {
  const Problem problem = with_face(five_cycle());
  const Logged run(problem, {.tolerance = kUnreachable, .symmetry = false});
  REQUIRE(run.decided("restarting without facial reduction") == 1);
  const auto restart = std::ranges::find_if(
      run.news, [](const Progress& news) { return news.message.starts_with("restarting"); });
  const std::int64_t first = restart->steps;
  REQUIRE(std::ssize(run.result.iterations) > first);
  const Logged stopped(problem, {.tolerance = kUnreachable,
                                 .on_iteration = [&](const Iteration& step) { return step.number != first; },
                                 .symmetry = false});
  CHECK(std::ssize(stopped.result.iterations) == first);
}

TEST_CASE("the judge foresees a postsolve that leaves the cone, and lets one pass that stays inside") {
  // X₂₂ = 0 removes a row. Bringing it back takes a multiplier of the cost's square over S₁₁.
  Modelled run(parse("2\n1\n2\n1 0\n0 1 1 1 1\n0 1 1 2 1\n1 1 1 1 1\n2 1 2 2 1\n"), core::find_primal_face);
  REQUIRE(run.judge.is_fragile());
  const Problem& reduced = run.presolve.problem();
  const Errors estimate{1, 1, {1e-5}};
  for (const double slack : {0.5, -0.5}) {
    CompactSolution point = core::zero_point(run.given);
    point.y = {1 + slack, 0};
    point.x = {DenseBlock{1, 0, 0, 0}};
    point.s = {DenseBlock{slack, -1, -1, 0}};
    point = run.presolve.redo(point);
    REQUIRE(point.y.size() == reduced.rhs().size());
    const std::optional<core::Verdict> verdict = run.judge.foresee(point, estimate);
    CHECK(verdict.has_value() == (slack < 0));
    if (verdict) CHECK(verdict->status == Status::stalled);
  }
}

TEST_CASE("the restart does not repeat a wide engine that has failed") {
  const Logged run(
      with_face(bench::lovasz_theta(30, 100, 1)), {.tolerance = kUnreachable, .symmetry = false},
      {.path_iterations = 1e7, .threaded_work = 0, .factored_work = 0, .factored_steps = 0, .low_rank = 0});
  CHECK(run.decided("restarting") == 1);
  CHECK(run.decided("the factored engine goes first") == 1);
  CHECK(run.decided("hands over") == 1);
}

TEST_CASE("a ray that has been proved outlives a request to stop") {
  const Problem theta = bench::lovasz_theta(60, 900, 1);
  linalg::Vector rhs = theta.rhs();
  for (double& value : rhs) value = -value;
  const Problem problem = core::ProblemAccess::make(theta.blocks(), rhs, theta.entries());
  const core::Policy policy{.trial_share = 0, .trivial_work = 0, .typical_products = 0};
  const Logged whole(problem, {.presolve = false}, policy);
  REQUIRE(whole.result.status == Status::primal_infeasible);
  REQUIRE_FALSE(whole.result.formed_schur_matrix);
  std::atomic<bool> flag = false;
  const auto raise = [&](const Iteration& step) {
    flag = step.number == std::ssize(whole.result.iterations);
    return true;
  };
  CHECK(
      Logged(problem, {.presolve = false, .on_iteration = raise, .interrupt = &flag}, policy).result.status ==
      Status::primal_infeasible);
  CHECK(flag);
}

TEST_CASE("a breakdown in the last postsolve leaves the kept point") {
  const Problem problem = five_cycle();
  core::Context context{Options{}};
  core::Presolve presolve(problem, context);
  core::Judge judge(presolve, context);
  const CompactSolution kept = solve_compact(problem, {.tolerance = 1e-2}).compact;
  judge.keep({kept, EngineKind::factored});
  presolve.push({std::make_unique<BrokenStep>(), problem});
  CHECK(judge.conclude_with(core::zero_point(problem), EngineKind::presolve, {}, "").point.y == kept.y);
}

TEST_CASE("the judge's Lanczos steps heed a request to stop") {
  constexpr int kOrder = 9000;
  Random random(1);
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, kOrder);
  for (int i = 0; i < kOrder; ++i) {
    builder.add_entry(0, 0, i, i, -30);
    for (int k = 0; k < 8; ++k) builder.add_entry(0, 0, i, random.below(kOrder), 1);
  }
  const Problem problem = builder.build(Duplicates::sum);
  CompactSolution point = core::zero_point(problem);
  point.s = core::combination(problem, -1, {});
  std::atomic<bool> flag = false;
  core::Context context{Options{.interrupt = &flag}};
  const core::Presolve presolve(problem, context);
  core::Judge judge(presolve, context);
  REQUIRE(judge.given_optimum(point).value().doubts.estimated);
  flag = true;
  CHECK_THROWS_AS((void)judge.given_optimum(point), core::StopRequest);
  CHECK(judge.conclude_with(point, EngineKind::presolve, {}, "").status == Status::interrupted);
}

TEST_CASE("an engine that is stopped after a setback returns its best point") {
  int setbacks = 0;
  for (int seed = 0; seed < 8; ++seed) {
    const Problem problem = bench::lovasz_theta(20, 40, seed);
    const core::Policy policy{.path_iterations = 1e7,
                              .threaded_work = 0,
                              .factored_work = 0,
                              .factored_steps = 0,
                              .low_rank = 100,
                              .dual_scaling_iterations = 1e9};
    Options options{.max_iterations = 12, .symmetry = false};
    const std::vector<Iteration> steps = Logged(problem, options, policy).result.iterations;
    const auto worst = [](const Iteration& step) { return step.errors.worst(); };
    const auto setback = std::ranges::adjacent_find(steps, std::less{}, worst);
    if (setback == steps.end() || setback[1].engine != EngineKind::factored) continue;
    ++setbacks;
    options.max_iterations = setback[1].number;
    const Result stopped = Logged(problem, options, policy).result;
    CHECK(stopped.status == Status::iteration_limit);
    CHECK(stopped.errors.objective == doctest::Approx(setback->errors.objective).epsilon(1e-13));
    CHECK(stopped.errors.objective != doctest::Approx(setback[1].errors.objective).epsilon(1e-13));
  }
  CHECK(setbacks > 0);
}

TEST_CASE("where path following does not fit, dual scaling goes before the factored engine's trial") {
  const Problem problem = banded_with_few_constraints(1500, 5);
  const Result result =
      Logged(problem, {.memory_limit = 100 << 20, .presolve = false}, {.other_constraints = 0}).result;
  CHECK(result.status == Status::optimal);
  CHECK(result.iterations.front().engine == EngineKind::dual_scaling);
}

TEST_CASE("dual scaling has an X when it is stopped") {
  const Problem problem = banded_with_few_constraints(600, 5);
  const core::Policy policy{.other_constraints = 0, .dual_scaling_iterations = 1e-3};
  const Result whole = Logged(problem, {.presolve = false}, policy).result;
  REQUIRE(whole.engine == EngineKind::dual_scaling);
  const Result stopped =
      Logged(problem, {.max_iterations = std::ssize(whole.iterations) - 1, .presolve = false}, policy).result;
  CHECK(stopped.status == Status::iteration_limit);
  CHECK(stopped.errors.objective == doctest::Approx(whole.errors.objective).epsilon(0.5));
  CHECK(stopped.errors.dimacs[0] < 0.25);
}

}  // namespace krysdp::test
