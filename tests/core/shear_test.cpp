#include <doctest/doctest.h>

#include <cmath>

#include "core/dual/dual_scaling.hpp"
#include "tests/support/matrices.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/run.hpp"

namespace krysdp::test {
namespace {

// Each site takes one of a few labels: xᵢ² = xᵢ, and the squares of Σx − 1 vanish, in one row or in a row for
// each site. The gains are linear, so the relaxation takes each site's best label. `excess` spoils the
// squares.
std::pair<Problem, double> labelling(int sites, int labels, bool one_row, int seed, double excess = 0) {
  Random random(seed);
  ProblemBuilder builder;
  const int corner = sites * labels;
  builder.add_block(BlockKind::semidefinite, corner + 1);
  const double sign = seed % 2 == 0 ? -1 : 1;
  auto squares = builder.add_constraint(0);
  double optimum = 0, weights = 0;
  for (int site = 0; site < corner; site += labels) {
    const double weight = sign * (1 + random.uniform());
    double best = 0;
    for (int i = site; i < site + labels; ++i) {
      const double gain = random.uniform();
      best = std::max(best, gain);
      builder.add_entry(ProblemBuilder::objective, 0, i, corner, gain / 2);
      const auto binary = builder.add_constraint(0);
      builder.add_entry(binary, 0, i, i, 1);
      builder.add_entry(binary, 0, i, corner, -0.5);
      builder.add_entry(squares, 0, i, corner, -weight);
      for (int j = site; j <= i; ++j) builder.add_entry(squares, 0, j, i, weight);
    }
    optimum += best;
    weights += weight;
    const bool is_last = site + labels == corner;
    if (is_last || !one_row)
      builder.add_entry(squares, 0, corner, corner, (1 - excess) * std::exchange(weights, 0));
    if (!is_last && !one_row) squares = builder.add_constraint(0);
  }
  builder.add_entry(builder.add_constraint(1), 0, corner, corner, 1);
  return {builder.build(), optimum};
}

}  // namespace

TEST_CASE("a shear keeps all traces, and takes the slack of y to the slack of y") {
  for (int seed = 1; seed <= 4; ++seed) {
    const Problem problem = labelling(4, 1 + seed, seed > 2, seed).first;
    const Presolved run(problem, core::find_shear);
    const Problem& sheared = run.presolve.problem();
    REQUIRE(sheared != problem);
    const BlockShape shape = problem.blocks()[0];
    Random random(seed);
    FactoredBlock factor{3, Vector(3L * shape.order)};
    Vector y(problem.rhs().size());
    for (Vector* values : {&factor.rows, &y}) std::ranges::generate(*values, [&] { return random.normal(); });
    for (const BlockMatrix& x : {BlockMatrix(factor), BlockMatrix(core::to_dense(shape, factor))}) {
      CompactSolution point{y, {}, {}};
      point.x = {x};
      point.s = core::combination(sheared, -1, y);
      const CompactSolution given = run.presolve.undo(point, core::Reading::point);
      const Vector before = core::traces(problem, given.x), after = core::traces(sheared, point.x);
      for (std::size_t i = 0; i < before.size(); ++i)
        CHECK(before[i] == doctest::Approx(after[i]).epsilon(1e-11));
      CHECK(core::squared_distance(shape, given.s[0], core::combination(problem, -1, y)[0]) < 1e-22);
      CHECK(core::squared_distance(shape, run.presolve.redo(given).x[0], x) < 1e-22);
    }
  }
}

TEST_CASE("an indefinite or a definite matrix is not sheared") {
  for (const double excess : {1e-4, -1e-4}) {
    const Problem problem = labelling(1, 1, true, 1, excess).first;
    CHECK(Presolved(problem, core::find_shear).presolve.problem() == problem);
  }
}

TEST_CASE("squared equations lose a row each, and the relaxation is solved") {
  for (int seed = 1; seed <= 12; ++seed) {
    CAPTURE(seed);
    const int sites = 2 + seed % 5, labels = 3 + seed % 3;
    const auto [problem, optimum] = labelling(sites, labels, seed > 6, seed);
    CHECK(Presolved(problem).presolve.problem().blocks()[0].order == sites * (labels - 1) + 1);
    check_optimum(problem, solve(problem), optimum);
  }
}

TEST_CASE("dual scaling follows a path that is bent by an arrow's corner") {
  for (const int labels : {3, 4}) {
    CAPTURE(labels);
    const auto [problem, optimum] = labelling(120, labels, true, labels);
    Modelled run(problem, {.tolerance = 1e-6});
    core::dual::SparseSlack slack(run.presolve.problem());
    core::DualScaling engine(run.presolve, slack, std::nullopt, run.judge, run.context);
    const core::Verdict verdict = engine.advance(core::kInfinity).answer.value();
    const Errors errors = measure_errors(problem, core::expanded(problem, verdict.point));
    CHECK(errors.worst() <= 1e-6);
    CHECK(errors.objective == doctest::Approx(optimum).epsilon(1e-5));
  }
}

}  // namespace krysdp::test
