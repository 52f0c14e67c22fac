#include <doctest/doctest.h>
#include <fmt/core.h>

#include <cmath>

#include "core/presolve/reduction.hpp"
#include "tests/support/matrices.hpp"
#include "tests/support/problems.hpp"

namespace krysdp::test {
namespace {

std::pair<std::vector<linalg::Index>, linalg::Index> presolved_shape(const Problem& problem) {
  const core::Reduction reduction(problem, core::BlockPartition(problem, true), true, 1e9);
  std::vector<linalg::Index> sizes;
  for (const linalg::Block& block : reduction.model().layout().blocks()) {
    sizes.push_back(block.diagonal ? -block.order : block.order);
  }
  return {sizes, reduction.model().a.count()};
}

}  // namespace

TEST_CASE("a block falls apart, unused rows go, and the answer has the given shape") {
  // Rows 1 and 4 are linked, row 2 is a scalar, row 3 has only a cost, and row 5 and block 2 have nothing.
  const Problem problem =
      parse("2\n2\n5 3\n2 3\n0 1 1 4 1\n0 1 2 2 2\n0 1 3 3 -7\n1 1 1 1 1\n1 1 4 4 1\n2 1 2 2 1\n");
  CHECK(presolved_shape(problem).first == std::vector<linalg::Index>{2, -1});
  check_optimum(problem, solve(problem), 8);
}

TEST_CASE("empty and dependent constraints go, but a nearly dependent one stays") {
  const std::string rows = "0 1 1 2 1\n1 1 1 1 1\n2 1 2 2 1\n3 1 1 1 1\n3 1 2 2 ";
  const Problem dependent = parse("4\n1\n2\n1 4 13 0\n" + rows + "3\n");
  CHECK(presolved_shape(dependent).second == 2);
  check_optimum(dependent, solve(dependent), 4);
  for (const Method method : {Method::predictor_corrector, Method::ip_pmm}) {
    for (const Newton newton : {Newton::exact, Newton::inexact}) {
      check_optimum(dependent, solve(dependent, {.method = method, .newton = newton, .presolve = false}), 4);
    }
  }
  const std::string shared = "1 1 1 1 1\n1 1 2 2 1\n2 1 1 1 1\n2 1 2 2 1.000001\n";
  CHECK(presolved_shape(parse("2\n1\n2\n2 2.000001\n" + shared)).second == 2);
}

TEST_CASE("substituting fixed entries keeps the feasible set and the dual slack") {
  // Row 1 fixes X₁₁ and then row 0 fixes X₁₀, which twenty rows share.
  const linalg::Index order = 22;
  Random random(1);
  std::vector<linalg::ConstraintEntry> entries{
      {0, {0, 1, 0}, 0.6 / std::numbers::sqrt2}, {0, {0, 1, 1}, 0.8}, {1, {0, 1, 1}, -1}};
  for (int i = 2; i < order; ++i) {
    const double angle = 0.1 + random.uniform();
    entries.push_back({i, {0, 1, 0}, std::cos(angle) / std::numbers::sqrt2});
    entries.push_back({i, {0, i, i}, std::sin(angle)});
  }
  const linalg::ConstraintMap before(layout_of({order}), order, entries);
  const Vector x = random_symmetric(random, before.layout());
  linalg::ConstraintMap after(before.layout(), order, entries);
  Vector b = image(before, x);
  core::FixedEntries fixed;
  fixed.substitute(after, b);
  CHECK(after.by_constraint().nonzeros() == order);
  CHECK(distance(image(after, x), b) < 1e-14);

  const Vector y = random_vector(random, order);
  Vector changed = y;
  fixed.reduce(changed);
  CHECK(distance(adjoint(after, changed), adjoint(before, y)) < 1e-14);
  fixed.restore(changed);
  CHECK(distance(changed, y) < 1e-14);
}

TEST_CASE("a moment relaxation is solved through its fixed entries, and its answer is a start") {
  bench::Random random(3);
  const auto [problem, objective] = binary_quadratic(random, 6);
  const core::Reduction reduction(problem, core::BlockPartition(problem, true), true, 1e9);
  CHECK(reduction.model().a.by_position().length(0) == 1);
  const Result rough = solve(problem, {.tolerance = 1e-3});
  CHECK(distance(reduction.to_problem(reduction.to_model(rough.solution)).y, rough.solution.y) < 1e-13);
  check_optimum(problem, solve(problem, {}, rough.solution), objective);
}

TEST_CASE("presolve proves contradictions without an iteration") {
  for (const char* text : {"2\n1\n2\n1 3\n1 1 1 2 1\n2 1 1 2 2\n", "2\n1\n2\n1 -2\n1 1 1 2 1\n"}) {
    const Result result = solve(parse(text));
    CHECK(result.status == Status::primal_infeasible);
    CHECK(result.iterations.empty());
  }
}

TEST_CASE("with no constraints, the sign of the objective decides") {
  for (const bool presolve : {true, false}) {
    const Problem bounded = parse("0\n1\n2\n0 1 1 1 -2\n0 1 1 2 1\n0 1 2 2 -1\n");
    check_optimum(bounded, solve(bounded, {.presolve = presolve}), 0);
    CHECK(solve(parse("0\n1\n2\n0 1 1 2 1\n"), {.presolve = presolve}).status == Status::dual_infeasible);
  }
}

TEST_CASE("a zero objective and a zero right-hand side are solved") {
  for (const char* text :
       {"1\n1\n2\n3\n1 1 1 2 1\n", "1\n1\n2\n0\n0 1 1 1 -1\n0 1 2 2 -1\n1 1 1 2 1\n", "1\n1\n2\n0\n"}) {
    check_optimum(parse(text), solve(parse(text)), 0);
  }
}

TEST_CASE("data at the ends of the range of a double give a status, and never a false one") {
  for (const char* size : {"1e-300", "1e-160", "1e160", "1e300"}) {
    for (const char* form : {"1\n1\n2\n{0}\n0 1 1 2 1\n1 1 1 1 {0}\n1 1 2 2 {0}\n",
                             "1\n1\n2\n1\n0 1 1 2 {0}\n1 1 1 1 1\n1 1 2 2 1\n",
                             "1\n1\n2\n1e300\n0 1 1 2 1\n1 1 1 1 {0}\n1 1 2 2 {0}\n"}) {
      const std::string text = fmt::format(fmt::runtime(form), size);
      const Result result = solve(parse(text));
      CAPTURE(text);
      CHECK((result.status == Status::optimal) == (result.errors.worst() <= 1e-7));
      CHECK_FALSE(to_string(result.status).ends_with("infeasible"));
      CHECK_NOTHROW(measure_errors(parse(text), result.solution));
    }
  }
}

}  // namespace krysdp::test
