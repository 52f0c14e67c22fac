#include <doctest/doctest.h>
#include <fmt/format.h>

#include <cmath>

#include "core/problem/measures.hpp"
#include "tests/support/matrices.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/run.hpp"

namespace krysdp::test {
namespace {

std::pair<std::vector<linalg::Index>, linalg::Index> presolved_shape(const Problem& problem) {
  const Presolved run(problem);
  std::vector<linalg::Index> sizes;
  for (const auto [kind, order] : run.presolve.problem().blocks()) {
    sizes.push_back(kind == BlockKind::diagonal ? -order : order);
  }
  return {sizes, std::ssize(run.presolve.problem().rhs())};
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

TEST_CASE("a wide block that falls apart is never dense in the given shape") {
  const int order = 40000;
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, order);
  for (int i = 0; i < order; ++i) {
    builder.add_entry(builder.add_constraint(1), 0, i, i, 1);
    if (i % 2 == 1) builder.add_entry(ProblemBuilder::objective, 0, i - 1, i, 1);
  }
  const Presolved run(builder.build(), core::find_components);
  CompactSolution point{Vector(order, 1.0), {}, {}};
  point.x.assign(order / 2, DenseBlock{1, 1, 1, 1});
  point.s.assign(order / 2, DenseBlock{1, -1, -1, 1});
  const CompactSolution given = run.presolve.undo(point, core::Reading::point);
  CHECK(std::get<SparseBlock>(given.x[0]).size() == 3 * order / 2);
  CHECK(core::errors_of(run.given, given).worst() < 1e-15);
  CHECK(run.presolve.redo(given) == point);
}

TEST_CASE("every form of a block has the same entries, products and distance from the cone") {
  Random random(1);
  const BlockShape shape{BlockKind::semidefinite, 510};
  SparseBlock entries;
  for (int k = 0; k < 900; ++k) {
    entries.push_back(
        {static_cast<int>(random.below(510)), static_cast<int>(random.below(510)), random.normal()});
  }
  const BlockMatrix sparse = core::from_nonzeros(shape, entries);
  REQUIRE(std::holds_alternative<SparseBlock>(sparse));
  const BlockMatrix factored = FactoredBlock{2, random_vector(random, 1020)};
  const BlockMatrix dense = core::to_dense(shape, sparse);
  const double expected = linalg::dot(std::get<DenseBlock>(dense), core::to_dense(shape, factored));
  CHECK(core::inner_product(shape, factored, sparse) == doctest::Approx(expected));
  CHECK(core::inner_product(shape, factored, dense) == doctest::Approx(expected));
  CHECK(core::squared_distance(shape, sparse, dense) == 0);
  CHECK(core::violation(shape, sparse) >= core::violation(shape, dense));
  CHECK(core::violation(shape, sparse) <= 1.01 * core::violation(shape, dense));
  CHECK(std::isinf(core::violation(shape, sparse, 0.01)));
}

TEST_CASE("substituting fixed entries keeps the feasible set and the dual slack") {
  // Row 2 fixes X₁₁ and then row 1 fixes X₁₀, which twenty rows share.
  const int order = 22;
  Random random(1);
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, order);
  builder.add_entry(builder.add_constraint(2), 0, 1, 0, 3);
  builder.add_entry(1, 0, 1, 1, 8);
  builder.add_entry(builder.add_constraint(-4), 0, 1, 1, -4);
  for (int i = 2; i < order; ++i) {
    const double weight = random.normal();
    builder.add_entry(builder.add_constraint(i - 2 * weight), 0, 1, 0, weight);
    builder.add_entry(i + 1, 0, i, i, i);
  }
  const Presolved run(builder.build(), core::find_fixed_entries);
  const Problem& after = run.presolve.problem();
  CHECK(after.entries().size() == order);
  CompactSolution point = core::zero_point(run.given);
  point.y = random_vector(random, order);
  point.s = core::combination(run.given, -1, point.y);
  auto& x = std::get<DenseBlock>(point.x[0]);
  layout_of({order}).add_identity(1, x);
  x[1] = x[order] = -1;
  REQUIRE(core::errors_of(run.given, point).dimacs[0] < 1e-14);
  const Errors errors = core::errors_of(after, run.presolve.redo(point));
  CHECK(errors.dimacs[0] + errors.dimacs[2] < 1e-13);
  CHECK(distance(run.presolve.undo(run.presolve.redo(point), core::Reading::point).y, point.y) < 1e-14);
}

TEST_CASE("a moment relaxation is solved through its fixed entries, and its answer is a start") {
  bench::Random random(3);
  const auto [problem, objective] = binary_quadratic(random, 6);
  CHECK(Modelled(problem).form.model().a.by_position().length(0) == 1);
  const Result rough = solve(problem, {.tolerance = 1e-3});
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
