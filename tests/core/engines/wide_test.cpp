// The ways to solve a block that is too wide to store.
#include <doctest/doctest.h>

#include <cmath>

#include "bench/harness/process.hpp"
#include "core/engines/dual/dual_scaling.hpp"
#include "core/engines/factored/lagrangian.hpp"
#include "core/presolve/clique_tree.hpp"
#include "linalg/dense/tall.hpp"
#include "tests/support/matrices.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/run.hpp"

namespace krysdp::test {
namespace {

enum class Extra { none, balance, slack };

// Random sparse costs, with I fixed on diagonal blocks of this size. `balance` adds eᵀX e = 0, and `slack` a
// few inequalities.
Problem synchronisation(int order, int size, Extra extra, int seed) {
  Random random(seed);
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, order);
  for (int i = 0; i < order; ++i) {
    for (int j = i; j < (i / size + 1) * size; ++j)
      builder.add_entry(builder.add_constraint(i == j ? 1 + i % size : 0), 0, i, j, 1);
    for (int step = 1; step < order - i; step += 1 + static_cast<int>(random.below(order / 3)))
      builder.add_entry(ProblemBuilder::objective, 0, i, i + step, random.normal());
  }
  if (extra == Extra::balance) {
    const auto row = builder.add_constraint(0);
    for (int k = 0; k < order * order; ++k) {
      if (k / order <= k % order) builder.add_entry(row, 0, k / order, k % order, 1);
    }
  }
  if (extra == Extra::slack) builder.add_block(BlockKind::diagonal, 2);
  for (int k = 0; k < 2 && extra == Extra::slack; ++k) {
    const auto row = builder.add_constraint(-0.4);
    builder.add_entry(row, 0, k, order - 1 - k, 1);
    builder.add_entry(row, 1, k, k, 1);
  }
  return builder.build();
}

// A banded cost around a known interior pair. With an offset above 1, y = 0 is not feasible.
Problem few_constraints(int order, int count, double offset, int seed) {
  Random random(seed);
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, order);
  for (int i = 0; i < order; ++i) {
    builder.add_entry(ProblemBuilder::objective, 0, i, i, i % 100 == 0 ? offset - 2 : -2);
    for (const int step : {1, 7}) {
      if (i + step < order)
        builder.add_entry(ProblemBuilder::objective, 0, i, i + step, 0.5 * random.uniform() - 0.25);
    }
  }
  const auto trace = builder.add_constraint(1 + (order - 1) / 100);  // NOLINT(bugprone-integer-division)
  for (int i = 0; i < order; i += 100) builder.add_entry(trace, 0, i, i, 1);
  for (int k = 1; k < count; ++k) {
    const auto i = static_cast<int>(random.below(order - 8));
    const double value = random.normal();
    const auto row = builder.add_constraint(value);
    builder.add_entry(row, 0, i, i, value);
    builder.add_entry(row, 0, i, i + 1, random.normal());
    builder.add_entry(row, 0, i + 1, i + 8, random.normal());
  }
  return builder.build();
}

Result check_compact(const Problem& problem, EngineKind engine) {
  Result result = solve_compact(problem);
  CHECK(result.status == Status::optimal);
  CHECK(result.engine == engine);
  CHECK(measure_compact_errors(problem, result.compact).worst() <= 1e-7);
  return result;
}

}  // namespace

TEST_CASE("the factored engine's gradient and Hessian are those of its function") {
  for (const auto& [size, extra] : {std::pair{1, Extra::slack}, {3, Extra::none}, {1, Extra::balance}}) {
    Random random(size);
    const Problem problem = synchronisation(24, size, extra, 1);
    const core::factored::Structure structure = core::factored::find_structure(problem, [] {});
    core::factored::Lagrangian at(structure, [] {});
    at.move_to(random_vector(random, 8 * structure.rows()), 8);
    at.update_multipliers();
    Vector v = random_vector(random, std::ssize(at.q()));
    at.manifold().project(8, at.q(), v);
    Vector image(v.size());
    at.apply(v, image);
    const auto change = [&](double length) {
      Vector q(v.size());
      linalg::combine(1, at.q(), length, v, q);
      Vector bend = q;
      at.manifold().retract(8, q);
      linalg::combine(1, q, -1, bend, bend);
      // A retraction may bend along the manifold, which is no part of the Hessian.
      return at.change_to(q) - linalg::dot(at.gradient(), bend);
    };
    const double h = 1e-4;
    CHECK((change(h) - change(-h)) / (2 * h) == doctest::Approx(linalg::dot(at.gradient(), v)).epsilon(1e-5));
    CHECK((change(h) + change(-h)) / (h * h) == doctest::Approx(linalg::dot(image, v)).epsilon(1e-4));
  }
}

TEST_CASE("the factored engine solves spheres, frames, a balance and inequalities, with a dual certificate") {
  int seed = 0;
  for (const auto& [size, extra] :
       {std::pair{1, Extra::none}, {3, Extra::none}, {1, Extra::balance}, {1, Extra::slack}}) {
    CAPTURE(seed);
    const Problem problem = synchronisation(450, size, extra, ++seed);
    const Result result = check_compact(problem, EngineKind::factored);
    CHECK(std::get<FactoredBlock>(result.compact.x[0]).rank <= 48);
    CHECK(result.solution.x.empty());
  }
}

TEST_CASE("the factored engine agrees with path following, which `exact` and `inexact` keep to") {
  const Problem problem = bench::max_cut(260, 900, 3);
  const Result exact = solve(problem, {.newton = Newton::exact});
  CHECK(exact.engine == EngineKind::path_following);
  CHECK(solve(problem, {.newton = Newton::inexact, .max_iterations = 1}).iterations.at(0).engine ==
        EngineKind::path_following);
  const Result result = solve(problem);
  CHECK(result.engine == EngineKind::factored);
  check_optimum(problem, result, exact.errors.objective);
}

TEST_CASE("the factored engine also takes a small block that suits it") {
  const Problem problem = bench::max_cut(80, 300, 5);
  const Result result = solve(problem);
  CHECK(result.engine == EngineKind::factored);
  check_optimum(problem, result, solve(problem, {.newton = Newton::exact}).errors.objective);
}

TEST_CASE("the factored engine hands over where it finds no certificate") {
  // X₁₂ = 2 cannot be, with a unit diagonal.
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, 170);
  for (int i = 0; i < 170; ++i) {
    builder.add_entry(builder.add_constraint(1), 0, i, i, 1);
    for (int j = i + 1; j < 170; j += 3)
      builder.add_entry(ProblemBuilder::objective, 0, i, j, std::sin(i * j));
  }
  builder.add_entry(builder.add_constraint(4), 0, 0, 1, 1);
  const Logged run(builder.build());
  CHECK(run.decided("hands over") >= 1);
  CHECK(run.result.status == Status::primal_infeasible);
}

TEST_CASE("the barrier system from sparse solves is that of the explicit inverse") {
  const int order = 200;  // several batches
  const Problem problem = few_constraints(order, 30, 0, 1);
  Random random(1);
  Vector y = random_vector(random, 30);
  linalg::scale(0.05, y, y);
  const auto dense = [&](double cost, View factors) {
    return core::to_dense(problem.blocks()[0], core::combination(problem, cost, factors)[0]);
  };
  const linalg::BlockLayout layout = layout_of({order});
  Vector s = dense(-1, y);
  layout.add_identity(0.5, s);
  const Vector z = inverse(layout, s);
  core::dual::SparseSlack slack(problem);
  CHECK_FALSE(slack.move_to(y, -10));
  REQUIRE(slack.move_to(y, 0.5));
  const core::dual::BarrierSystem system = slack.system(true, [] {});
  CHECK(distance(slack.system(false, [] {}).schur, system.schur) < 1e-13);
  for (int j = 0; j < 30; ++j) {
    Vector unit(30);
    unit[j] = 1;
    const Vector f = dense(0, unit);
    CHECK(system.gradient[j] == doctest::Approx(linalg::dot(f, z)));
    CHECK(system.drift[j] == doctest::Approx(linalg::dot(f, product(layout, z, z))));
    const Vector column = core::traces(problem, {product(layout, z, product(layout, f, z))});
    CHECK(distance(View(system.schur).subspan(j * 31L, 30 - j), View(column).subspan(1 + j)) < 1e-12);
  }
}

TEST_CASE("dual scaling solves a wide block with few constraints, from inside or outside") {
  for (const double offset : {0.0, 5.0}) {
    CAPTURE(offset);
    const Problem problem = few_constraints(500, 25, offset, 2);
    Modelled run(problem, core::find_dependent_rows);
    core::dual::SparseSlack slack(run.presolve.problem());
    CHECK(slack.move_to(Vector(25), 0) == (offset == 0));
    core::DualScaling engine(run.presolve, slack, std::nullopt, run.judge, run.context);
    const core::Verdict verdict = engine.advance(core::kInfinity).answer.value();
    CHECK(measure_errors(problem, core::expanded(problem, verdict.point)).worst() <= 1e-7);
    CHECK(std::get<FactoredBlock>(verdict.point.x[0]).rank == 32);
  }
}

// Pairs of masses on springs, in groups of one stiffness yᵢ, all bear a load f. The last row and column bound
// their compliance f² Σ n/yᵢ. With the cost Σ wᵢyᵢ added, the least is 2 f Σ √(n wᵢ).
TEST_CASE("dual scaling gets inside an arrow, whose corner must outweigh all other rows") {
  constexpr int kGroups = 10, kMasses = 40, kOrder = kGroups * kMasses;
  for (const double force : {1.0, 30.0}) {
    CAPTURE(force);
    ProblemBuilder builder;
    builder.add_block(BlockKind::semidefinite, kOrder + 1);
    double optimum = 0;
    for (int group = 0; group < kGroups; ++group) {
      const auto row = builder.add_constraint(1 + group);
      optimum += 2 * force * std::sqrt(kMasses * (1 + group));
      for (int i = group * kMasses; i < (group + 1) * kMasses; ++i) {
        builder.add_entry(row, 0, i, i, 2);
        if (i % 2 == 1) builder.add_entry(row, 0, i - 1, i, -1);
        builder.add_entry(ProblemBuilder::objective, 0, i, kOrder, force);
      }
    }
    builder.add_entry(builder.add_constraint(1), 0, kOrder, kOrder, 1);
    const Problem problem = builder.build();
    Modelled run(problem, core::find_dependent_rows);
    core::dual::SparseSlack slack(run.presolve.problem());
    core::DualScaling engine(run.presolve, slack, std::nullopt, run.judge, run.context);
    const core::Verdict verdict = engine.advance(core::kInfinity).answer.value();
    const Errors errors = measure_errors(problem, core::expanded(problem, verdict.point));
    CHECK(errors.worst() <= 1e-7);
    CHECK(errors.objective == doctest::Approx(optimum).epsilon(1e-6));
  }
}

TEST_CASE("a clique tree covers the entries, and each row's cliques are connected") {
  for (int seed = 1; seed <= 4; ++seed) {
    const Problem problem = bench::band_theta(150, 3L + seed, seed);
    core::CliqueTree tree(151, problem.entries());
    const std::size_t before = tree.cliques().size();
    tree.merge(problem.entries());
    CHECK(tree.cliques().size() < before);
    const std::vector<Index> homes = tree.assign(problem.entries());
    for (std::size_t k = 0; k < homes.size(); ++k) {
      const core::Clique& home = tree.cliques().at(homes[k]);
      CHECK(std::min(home.find(problem.entries()[k].row), home.find(problem.entries()[k].column)) >= 0);
    }
    std::vector<int> tops(151);
    for (const core::Clique& clique : tree.cliques()) {
      for (const std::int32_t row : clique.rows)
        tops[row] += clique.parent < 0 || tree.cliques()[clique.parent].find(row) < 0 ? 1 : 0;
    }
    CHECK(tops == std::vector<int>(151, 1));
  }
}

TEST_CASE("chordal conversion is used where it pays, and X comes back as a thin factor") {
  const Problem problem = bench::band_theta(700, 5, 1);
  const Logged run(problem);
  CHECK(run.decided("chordal conversion pays") == 1);
  CHECK(measure_errors(problem, run.result.solution).worst() <= 1e-7);
  CHECK(std::get<FactoredBlock>(check_compact(problem, EngineKind::path_following).compact.x[0]).rank < 100);
  CHECK(Logged(bench::lovasz_theta(160, 600, 1), {.max_iterations = 1}).decided("chordal") == 0);
}

TEST_CASE("a compact solution is written and read unchanged, opens as a dense one, and is a start") {
  const Problem problem = synchronisation(450, 1, Extra::slack, 7);
  const Result result = solve_compact(problem);
  const bench::TemporaryFolder folder;
  write_compact_solution(folder / "compact", problem, result.compact, SolutionFormat::compact);
  write_compact_solution(folder / "dense", problem, result.compact, SolutionFormat::csdp);
  CHECK(std::filesystem::file_size(folder / "compact") < std::filesystem::file_size(folder / "dense") / 5);
  const CompactSolution read = read_compact_solution(folder / "compact", problem);
  CHECK(read == result.compact);
  for (const char* name : {"compact", "dense"})
    CHECK(measure_errors(problem, read_solution(folder / name, problem)).worst() <= 1e-7);
  CHECK(solve_compact(problem, {}, &read).iterations.empty());
}

}  // namespace krysdp::test
