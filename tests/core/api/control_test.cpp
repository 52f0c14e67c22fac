// Limits, stopping, restarting, threads and typed errors.
#include <doctest/doctest.h>

#include <cmath>
#include <future>

#include "tests/support/problems.hpp"

namespace krysdp::test {
namespace {

template <class Call>
std::optional<InvalidData::Cause> cause_of(const Call& call) {
  try {
    call();
  } catch (const InvalidData& error) {
    return error.cause();
  }
  return std::nullopt;
}

}  // namespace

TEST_CASE("the builder names what is wrong, and stays usable") {
  using Cause = InvalidData::Cause;
  ProblemBuilder builder;
  CHECK(cause_of([&] { return builder.build(); }) == Cause::size);
  CHECK(cause_of([&] { builder.add_block(BlockKind::diagonal, 0); }) == Cause::size);
  CHECK(cause_of([&] { builder.add_block(BlockKind::diagonal, 1LL << 32); }) == Cause::size);
  builder.add_block(BlockKind::diagonal, 2);
  CHECK(cause_of([&] { builder.add_constraint(NAN); }) == Cause::not_finite);
  CHECK(cause_of([&] { builder.add_entry(1, 0, 0, 0, 1); }) == Cause::index);
  CHECK(cause_of([&] { builder.add_entry(0, 1, 0, 0, 1); }) == Cause::index);
  CHECK(cause_of([&] { builder.add_entry(0, 0, -1, 0, 1); }) == Cause::index);
  CHECK(cause_of([&] { builder.add_entry(0, 0, 0, 1, 1); }) == Cause::off_diagonal);
  CHECK(cause_of([&] { builder.add_entry(0, 0, 0, 0, INFINITY); }) == Cause::not_finite);
  builder.add_entry(0, 0, 1, 1, 2);
  builder.add_entry(0, 0, 1, 1, 3);
  CHECK(cause_of([&] { return builder.build(); }) == Cause::duplicate);
  CHECK(builder.build(Duplicates::sum).entries() == std::vector<Entry>{{0, 0, 1, 1, 5}});
  CHECK(builder.build(Duplicates::last).entries() == std::vector<Entry>{{0, 0, 1, 1, 3}});
  CHECK(cause_of([] { solve(five_cycle(), {}, Solution{}); }) == Cause::size);
}

TEST_CASE("options that make no sense are refused") {
  for (const Options& options :
       {Options{.tolerance = 0}, Options{.tolerance = NAN}, Options{.max_iterations = -1},
        Options{.time_limit = -1}, Options{.threads = -1}, Options{.kmm = {.sigma = 0.001}}}) {
    CHECK_THROWS_AS(solve(five_cycle(), options), InvalidOptions);
  }
}

TEST_CASE("the errors of a point are those of their definitions") {
  const Errors errors =
      measure_errors(parse(kSampleText), {{1, 1, 1}, {{1, 0, 0, -1}, {1, 1}}, {{1, -1, -1, 1}, {-0.5, 2}}});
  CHECK(errors.objective == 3.5);
  CHECK(errors.dual_objective == 7);
  const std::array expected{5.0 / 5, 1.0 / 5, 3.0 / 3, 0.5 / 3, 3.5 / 11.5, 1.5 / 11.5};
  for (std::size_t k = 0; k < expected.size(); ++k) CHECK(errors.dimacs[k] == doctest::Approx(expected[k]));
}

TEST_CASE("a run stops when it is told to, and another goes on from its point") {
  const auto [problem, objective] = bench::planted_optimum(20, 60, 2, 1);
  const std::size_t whole = solve(problem).iterations.size();
  std::atomic<bool> flag = false;
  const auto raise = [&](const Iteration& step) {
    flag = step.number == 8;
    return true;
  };
  const std::vector<std::pair<Options, Status>> cases{
      {{.max_iterations = 8}, Status::iteration_limit},
      {{.on_iteration = [](const Iteration& step) { return step.number < 8; }}, Status::interrupted},
      {{.on_iteration = raise, .interrupt = &flag}, Status::interrupted}};
  for (const auto& [options, status] : cases) {
    const Result stopped = solve(problem, options);
    CHECK(stopped.status == status);
    REQUIRE(stopped.iterations.size() == 8);
    CHECK(stopped.errors.worst() <= 1.001 * stopped.iterations.back().errors.worst());
    const Result resumed = solve(problem, {}, stopped.solution);
    check_optimum(problem, resumed, objective);
    CHECK(resumed.iterations.size() < whole);
    CHECK(solve(problem, {}, resumed.solution).iterations.empty());
  }
  CHECK(solve(problem, {.time_limit = 0}).status == Status::time_limit);
}

TEST_CASE("a start outside the cone still leads to the optimum") {
  const Problem problem = parse(kSampleText);
  check_optimum(problem, solve(problem, {}, {{0, 0, 0}, {{0, 0, 0, 0}, {0, -1}}, {{0, 5, 5, 0}, {0, 0}}}),
                kSampleOptimum);
}

TEST_CASE("an unreachable tolerance ends with an honest status") {
  const Result result = solve(bench::lovasz_theta(12, 30, 1), {.tolerance = 1e-30});
  CHECK((result.status == Status::stalled || result.status == Status::numerical_failure));
  CHECK(result.errors.worst() < 1e-9);
}

TEST_CASE("memory is refused before it is taken") {
  CHECK_THROWS_WITH_AS(solve(parse("1\n1\n2000000000\n1\n1 1 1 2 1\n")), doctest::Contains("needs about"),
                       OutOfMemory);
  const Problem problem = bench::lovasz_theta(110, 3000, 1);
  const double limit = 64 << 20;
  CHECK_THROWS_WITH_AS(solve(problem, {.newton = Newton::exact, .memory_limit = limit}),
                       doctest::Contains("inexact"), OutOfMemory);
  const Result result = solve(problem, {.memory_limit = limit});
  CHECK(result.status == Status::optimal);
  CHECK_FALSE(result.formed_schur_matrix);
}

TEST_CASE("runs repeat, also when two go on at once") {
  const Problem problem = bench::lovasz_theta(50, 700, 1);
  for (const int threads : {1, 2}) {
    const auto run = [&](Newton newton) {
      return solve(problem, {.newton = newton, .max_iterations = 4, .threads = threads}).solution;
    };
    const Solution exact = run(Newton::exact);
    const Solution inexact = run(Newton::inexact);
    auto first = std::async(std::launch::async, run, Newton::exact);
    auto second = std::async(std::launch::async, run, Newton::inexact);
    CHECK(first.get() == exact);
    CHECK(second.get() == inexact);
  }
}

}  // namespace krysdp::test
