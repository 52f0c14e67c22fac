// Formats, digits, bounds, starts and limits, in all their combinations, against an oracle in exact
// arithmetic.
#include <doctest/doctest.h>

#include "bench/harness/process.hpp"
#include "krysdp/krysdp.hpp"
#include "tests/support/rational.hpp"

#ifdef KRYSDP_HAS_MPFR

namespace krysdp::test {
namespace {

PreciseProblem problem_in(const std::string& text) {
  const bench::TemporaryFolder folder;
  bench::write_text(folder / "problem", text);
  return read_precise_problem(folder / "problem", {Duplicates::sum});
}

void check_bounds(const Bounds& bounds, const mpq_class& optimum, double width) {
  CHECK((!bounds.lower || exact_value(*bounds.lower) <= optimum));
  CHECK((!bounds.upper || exact_value(*bounds.upper) >= optimum));
  if (width < 1)
    CHECK(mpq_class(exact_value(bounds.upper.value()) - exact_value(bounds.lower.value())).get_d() < width);
}

// The oracle's errors are not divided by the sizes of the data, which are up to a few hundred.
void check_run(const Tenths& data, const PreciseProblem& problem, int digits, const Options& limits,
               const PreciseSolution* start) {
  const PreciseResult result = solve_precisely(problem, digits, limits, start);
  const double error = data.error_of(result.solution);
  const bool is_optimal = result.rounded.status == Status::optimal;
  CHECK((is_optimal || limits.max_iterations || limits.time_limit));
  CHECK(error <= 1e4 * result.rounded.errors.worst() + 1e-100);
  if (is_optimal) CHECK(error < 1e3 * std::pow(10, -digits));
  if (start != nullptr) CHECK(error <= 1e4 * data.error_of(*start));
  check_bounds(certify_precisely(problem, result.solution), data.optimum,
               is_optimal ? 1e4 * std::pow(10, -digits) : 1);
}

}  // namespace

TEST_CASE("crossed: no format, start or limit makes a claim false, or loses digits") {
  for (int seed = 0; seed < static_cast<int>(Tenths::Format::count); ++seed) {
    CAPTURE(seed);
    bench::Random random(seed);
    const Tenths data(random);
    const PreciseProblem problem = problem_in(data.text(static_cast<Tenths::Format>(seed)));
    check_bounds(certify(problem, solve_compact(problem.rounded()).compact), data.optimum, 1e-3);
    const PreciseSolution good = solve_precisely(problem, 30).solution;
    // The optimum of the opposite objective is complementary and meets the equations, but its S is outside.
    Tenths opposite = data;
    for (auto& row : opposite.matrices[0]) std::ranges::transform(row, row.begin(), std::negate{});
    PreciseSolution wrong =
        solve_precisely(problem_in(opposite.text(static_cast<Tenths::Format>(seed))), 50).solution;
    for (std::vector<std::string>* part : {&wrong.y, wrong.s.data(), &wrong.s[1]}) {
      for (std::string& text : *part) text.starts_with('-') ? text.erase(0, 1) : text.insert(0, "-");
    }
    for (const PreciseSolution* start : std::array<const PreciseSolution*, 3>{nullptr, &good, &wrong}) {
      for (const int digits : {12, 45}) {
        for (const Options& limits : {Options{}, Options{.max_iterations = 2}, Options{.time_limit = 0}})
          check_run(data, problem, digits, limits, start);
      }
    }
  }
}

TEST_CASE("crossed: what the builder's sums lose, and a root of two, are not lost to a bound") {
  ProblemBuilder builder;
  builder.add_block(BlockKind::diagonal, 1);
  builder.add_entry(builder.add_constraint(1), 0, 0, 0, 1);
  for (const double value : {1e30, 0.1, -1e30, 0.2}) {
    builder.add_entry(0, 0, 0, 0, value);
    builder.add_constant(value);
  }
  const PreciseProblem sums(builder.build(Duplicates::sum));
  check_bounds(certify_precisely(sums, solve_precisely(sums, 30).solution),
               2 * (mpq_class(0.1) + mpq_class(0.2)), 1e-28);
  // The least of √2 X₁₂ with a unit trace is −1 / √2.
  const PreciseProblem packed = problem_in(
      "VER\n4\nOBJSENSE\nMIN\nVAR\n3 1\nSVECPSD 3\nCON\n1 1\nL= 1\nOBJACOORD\n1\n1 1\nACOORD\n2\n0 0 1\n0 2 "
      "1\nBCOORD\n1\n0 -1\n");
  const Bounds bounds = certify_precisely(packed, solve_precisely(packed, 40).solution);
  const mpq_class lower = exact_value(bounds.lower.value());
  const mpq_class upper = exact_value(bounds.upper.value());
  CHECK((2 * lower * lower > 1 && 2 * upper * upper < 1 && mpq_class(upper - lower).get_d() < 1e-38));
}

TEST_CASE("crossed: what cannot be read exactly is refused, and odd problems get an answer") {
  for (const char* text : {"1 000", "1_000", "0x10", "1e+-2", "1/", "", "2*sqrt(2)", "1e400"})
    CHECK_THROWS_AS(PreciseProblem({{BlockKind::diagonal, 1}}, {text}, {}), InvalidData);
  CHECK_THROWS_WITH_AS(problem_in("1\n1\n2\n1\n0 1 1 2 1+1e-400j\n1 1 1 1 1\n"), doctest::Contains("complex"),
                       ReadError);
  CHECK(solve_precisely(problem_in("0\n1\n2\n0 1 1 1 -1\n0 1 2 2 -1\n"), 20).rounded.status ==
        Status::optimal);
  const PreciseProblem huge = problem_in("1\n1\n-1\n1e200\n0 1 1 1 1e-200\n1 1 1 1 1e-200\n");
  CHECK(solve_precisely(huge, 20).rounded.status > Status::near_optimal);
}

}  // namespace krysdp::test

#endif
