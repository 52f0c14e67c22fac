// Generated problems in every kind of block. Their status and value must survive each change of form, and
// each way to solve them. KRYSDP_SEEDS=N runs N times as many.
#include <doctest/doctest.h>

#include <array>
#include <cstdlib>
#include <functional>

#include "core/problem/measures.hpp"
#include "core/problem/rays.hpp"
#include "tests/support/planted.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/run.hpp"

namespace krysdp::test {
namespace {

using bench::Random;

constexpr std::array kOutcomes{Outcome::optimum, Outcome::no_objective, Outcome::no_rhs,
                               Outcome::primal_infeasible, Outcome::dual_infeasible};

constexpr core::Policy kEagerForSplitting{.path_iterations = 1e5,
                                          .trivial_work = 0,
                                          .typical_products = 0.1,
                                          .worth_splitting = 0,
                                          .splitting_factors = 1e3};

// Calls solve(known, random) for each outcome and kind of block, alone and among others. It returns a fault.
void for_planted(const std::function<std::string(const Known&, Random&)>& solve) {
  const char* more = std::getenv("KRYSDP_SEEDS");
  const long rounds = more != nullptr ? std::strtol(more, nullptr, 10) : 1;
  for (int seed = 0; seed < rounds * 2 * kKindsOfBlock * std::ssize(kOutcomes); ++seed) {
    Random random(seed);
    const Known known = planted(random, kOutcomes[seed % 5], seed / 5 % kKindsOfBlock, seed / 50 % 2 == 1);
    const std::string fault = solve(known, random);
    CHECK_MESSAGE(fault.empty(), "seed ", seed, ": ", fault);
  }
}

std::string fault_in(const Known& known, const Options& options = {}) {
  return known.fault_of(solve(known.problem(), options));
}

}  // namespace

TEST_CASE("generated: optima, rays and feasibility problems are found, with presolve and without") {
  for_planted([](const Known& known, Random&) { return fault_in(known); });
  for_planted([](const Known& known, Random&) { return fault_in(known, {.presolve = false}); });
}

TEST_CASE("generated: the units of constraints, objective and right-hand side do not matter") {
  for_planted([](const Known& known, Random& random) { return fault_in(rescaled(known, random, 8)); });
}

TEST_CASE("generated: a map of each cone onto itself does not matter") {
  for_planted([](const Known& known, Random& random) { return fault_in(skewed(known, random, 9)); });
}

TEST_CASE("generated: the order of constraints and blocks does not matter") {
  for_planted([](const Known& known, Random& random) { return fault_in(permuted(known, random)); });
}

TEST_CASE("generated: the dual has the same answer, in any units") {
  for_planted([](const Known& known, Random&) { return fault_in(dualised(known)); });
  for_planted(
      [](const Known& known, Random& random) { return fault_in(dualised(skewed(known, random, 5))); });
  for_planted([](const Known& known, Random& random) {
    return fault_in(rescaled(skewed(dualised(known), random, 6), random, 4));
  });
}

TEST_CASE("generated: repeated constraints and repeated free variables do not matter") {
  for_planted([](const Known& known, Random& random) { return fault_in(repeated(known, random)); });
  for_planted([](const Known& known, Random& random) { return fault_in(dualised(repeated(known, random))); });
}

TEST_CASE("generated: idle bounds do not matter") {
  for_planted([](const Known& known, Random& random) { return fault_in(with_idle_bounds(known, random)); });
}

TEST_CASE("generated: a constant that cancels costs no digits") {
  for_planted([](const Known& known, Random& random) { return fault_in(with_constant(known, random)); });
}

// A single kind of Krylov solve may run out of digits. It must then claim nothing.
TEST_CASE("generated: each Newton solve gives the same answer") {
  for (const Newton newton : {Newton::exact, Newton::inexact, Newton::pcg, Newton::cr, Newton::split}) {
    CAPTURE(to_string(newton));
    int tried = 0;
    int missed = 0;
    for_planted([&](const Known& known, Random&) {
      const Result result = solve(known.problem(), {.newton = newton});
      const bool claims = result.status <= Status::dual_infeasible || newton == Newton::exact;
      ++tried;
      missed += claims ? 0 : 1;
      return claims ? known.fault_of(result) : "";
    });
    CHECK(missed <= 0.03 * tried);
  }
}

TEST_CASE("generated: each of the papers' methods gives the same optimum") {
  for (const Method method : {Method::kmm, Method::ip_pmm, Method::full_newton, Method::full_nt}) {
    int stalls = 0;
    for (int seed = 0; seed < 6; ++seed) {
      Random random(seed);
      const Known known = skewed(planted(random, Outcome::optimum, seed % 2, false), random, 5);
      const std::string fault = fault_in(known, {.method = method, .adaptive_theta = true});
      // The proximal method gives up where its estimates stand still for long.
      CHECK_MESSAGE((fault.empty() || (method == Method::ip_pmm && fault.starts_with("stalled"))), seed,
                    fault);
      stalls += fault.empty() ? 0 : 1;
    }
    CHECK(stalls <= 1);
  }
}

TEST_CASE("generated: splitting gives the same answer, and hands rays over") {
  int answers = 0;
  for_planted([&](const Known& known, Random& random) {
    const Known form = skewed(known, random, 5);
    const Logged run(form.problem(), {}, kEagerForSplitting);
    answers += run.result.engine == EngineKind::splitting ? 1 : 0;
    return form.fault_of(run.result);
  });
  CHECK(answers >= 20);
}

TEST_CASE("generated: the factored engine gives the same answer, or hands over") {
  int answers = 0;
  for (int seed = 0; seed < 30; ++seed) {
    Random random(seed);
    const Known known = rescaled(planted(random, kOutcomes[seed % 5], 0, false), random, 3);
    const Logged run(known.problem(), {.presolve = false},
                     {.path_iterations = 1e5,
                      .threaded_work = 0,
                      .factored_work = 0,
                      .factored_steps = 0,
                      .low_rank = 100});
    answers += run.result.engine == EngineKind::factored ? 1 : 0;
    CHECK_MESSAGE(known.fault_of(run.result) == "", seed);
  }
  CHECK(answers >= 3);
}

TEST_CASE("generated: a problem and its mirror image have the same answer, after symmetry reduction") {
  int reduced = 0;
  for (int seed = 0; seed < 30; ++seed) {
    Random random(seed);
    const Known known = doubled(planted(random, kOutcomes[seed % 5], 0, false));
    const Result result = solve(known.problem());
    reduced += result.symmetry ? 1 : 0;
    CHECK_MESSAGE(known.fault_of(result) == "", seed);
  }
  CHECK(reduced >= 20);
}

TEST_CASE("generated: the null-space form has the same answer, and brings points and rays back") {
  int turned = 0;
  for_planted([&](const Known& known, Random& random) {
    const Problem problem = repeated(known, random).problem();
    Presolved run(problem, core::find_null_space);
    if (&run.presolve.problem() == &run.given) return std::string();
    ++turned;
    const Result inner = solve_compact(run.presolve.problem(), {.tolerance = 1e-9});
    const bool is_ray = known.status != Status::optimal;
    const CompactSolution point =
        run.presolve.undo(inner.compact, is_ray ? core::Reading::ray : core::Reading::point);
    if (is_ray)
      return std::string(core::check_primal_infeasibility(problem, point).proof ||
                                 core::check_dual_infeasibility(problem, point).proof
                             ? ""
                             : "no ray");
    const Errors errors = core::errors_of(problem, point);
    CHECK(core::errors_of(run.presolve.problem(), run.presolve.redo(point)).worst() < 1e-6);
    CHECK(-(inner.errors.objective + run.presolve.weights().offset) == doctest::Approx(known.value));
    return errors.worst() < 1e-6 ? std::string() : std::string("large errors");
  });
  CHECK(turned >= 90);
}

TEST_CASE("a moment relaxation is solved in its null space, but not by Krylov steps") {
  Random random(1);
  const bench::Planted moments = binary_quadratic(random, 5);
  const Problem problem = Presolved(moments.problem, core::find_null_space).presolve.problem();
  for (const Problem& form : {moments.problem, problem}) {
    const bool is_small = core::has_small_null_space(form);
    const Logged run(form, {.symmetry = false}, {.null_space_rows = 0});
    CHECK(run.decided("the null space") == (is_small ? 1 : 0));
    CHECK(run.result.status == Status::optimal);
    CHECK(Logged(form, {.newton = Newton::inexact}, {.null_space_rows = 0}).decided("the null space") == 0);
  }
  CHECK((core::has_small_null_space(moments.problem) || core::has_small_null_space(problem)));
}

// No run reaches this tolerance, so one that has taken a shortcut restarts.
TEST_CASE("generated: the restart keeps the answer") {
  int restarts = 0;
  for (int seed = 0; seed < 10; ++seed) {
    Random random(seed);
    const Known known = doubled(planted(random, Outcome::optimum, 0, seed % 2 == 0));
    const Logged run(known.problem(), {.tolerance = 1e-18});
    restarts += static_cast<int>(run.decided("restarting"));
    CHECK(run.result.errors.objective == doctest::Approx(known.value));
    CHECK(run.result.errors.worst() < 1e-7);
  }
  CHECK(restarts > 0);
}

TEST_CASE("generated: the units of the objective and of the right-hand side cost at most two iterations") {
  for (int seed = 0; seed < 3 * kKindsOfBlock; ++seed) {
    Random random(seed);
    const Known known = planted(random, Outcome::optimum, seed % kKindsOfBlock, seed >= kKindsOfBlock);
    for (const Known& form : {known, dualised(known)}) {
      const auto plain = std::ssize(solve(form.problem()).iterations);
      for (const int power : {-12, -6, -3, -1, 1, 2, 4, 8, 12}) {
        for (const bool costs : {false, true}) {
          Known scaled = form;
          linalg::Vector& part = costs ? scaled.rows[0] : scaled.rhs;
          linalg::scale(std::pow(10, power), part, part);
          const Result result = solve(scaled.problem());
          CHECK(result.status == Status::optimal);
          CHECK_MESSAGE(std::abs(std::ssize(result.iterations) - plain) <= 2, seed, " ", power, " ", costs,
                        ": ", plain, " ", result.iterations.size());
        }
      }
    }
  }
}

}  // namespace krysdp::test
