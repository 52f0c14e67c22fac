// The factored engine with many constraints, its sweeps and its preconditioner, and the sign of a wide S.
#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

#include "core/engines/factored/lagrangian.hpp"
#include "core/engines/factored/relaxation.hpp"
#include "core/problem/block_matrix.hpp"
#include "linalg/factor/fill.hpp"
#include "tests/support/matrices.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/run.hpp"

namespace krysdp::test {
namespace {

// The Laplacian of a graph in which vertex i meets neighbour(i, k) for k < degree. Its least eigenvalue is 0.
template <class Neighbour>
BlockMatrix laplacian(int order, int degree, double shift, const Neighbour& neighbour) {
  SparseBlock entries;
  for (int i = 0; i < order; ++i) {
    entries.push_back({i, i, shift});
    for (int k = 0; k < degree; ++k) {
      const auto j = static_cast<int>(neighbour(i, k) % order);
      if (j != i) entries.insert(entries.end(), {{i, i, 1}, {j, j, 1}, {i, j, -1}});
    }
  }
  return core::from_nonzeros({BlockKind::semidefinite, order}, entries);
}

// Entries of two matrices of rank one are sampled, some as upper bounds that hold with room to spare.
bench::Planted two_completions(int side, int seed) {
  Random random(seed);
  ProblemBuilder builder;
  constexpr int kBounds = 20;
  const int slacks = builder.add_block(BlockKind::diagonal, 2L * kBounds);
  double objective = 0;
  for (int part = 0; part < 2; ++part) {
    const int block = builder.add_block(BlockKind::semidefinite, 2L * side);
    const Vector u = random_vector(random, side);
    const Vector v = random_vector(random, side);
    objective -= 2 * linalg::norm(u) * linalg::norm(v);
    for (int i = 0; i < 2 * side; ++i) builder.add_entry(0, block, i, i, -1);
    for (int k = 0, bounds = 0; k < side * side; ++k) {
      if (random.below(3) != 0) continue;
      const bool is_bound = bounds < kBounds && k % side == 0;
      const int row = builder.add_constraint(u[k / side] * v[k % side] + (is_bound ? 1 : 0));
      builder.add_entry(row, block, k / side, side + k % side, 0.5);
      const int slack = part * kBounds + bounds;
      if (is_bound) builder.add_entry(row, slacks, slack, slack, 1);
      bounds += is_bound ? 1 : 0;
    }
  }
  return {builder.build(), objective};
}

constexpr core::Policy kEagerForLowRank{.path_iterations = 1e7,
                                        .threaded_work = 0,
                                        .factored_work = 0,
                                        .factored_steps = 0,
                                        .low_rank = 1,
                                        .trial_patience = 1000};

}  // namespace

TEST_CASE("the sign of a wide block is proved on a band, and estimated only where the factor fills in") {
  constexpr int kOrder = 9000;
  const BlockShape shape{BlockKind::semidefinite, kOrder};
  Random random(1);
  for (const bool scattered : {false, true}) {
    const auto neighbour = [&](int i, int k) { return scattered ? random.below(kOrder) : i + k + 1; };
    core::Scrutiny scrutiny;
    const BlockMatrix outside = laplacian(kOrder, 8, -1e-5, neighbour);
    CHECK(1e5 * core::violation(shape, outside, 1e-4, &scrutiny) == doctest::Approx(1).epsilon(0.3));
    CHECK_FALSE(core::is_inside(shape, outside, 0.9e-5, &scrutiny));
    CHECK(core::is_inside(shape, outside, 1.2e-5, &scrutiny));
    CHECK(scrutiny.estimated == scattered);
  }
}

TEST_CASE("wide layers that hang apart do not count as fill") {
  constexpr Index kOrder = 40'000;
  std::vector<linalg::Triplet> lower;  // cliques of 20, each tied to one of 40 hubs
  for (Index i = 0; i < kOrder; ++i) {
    for (Index j = i / 20 * 20; j <= i; ++j) lower.push_back({i, j, 1});
    if (i >= 40) lower.push_back({i, i / 20 % 40, 1});
  }
  CHECK_FALSE(linalg::fills_in(linalg::SparseMatrix::of_places(kOrder, lower)));
}

TEST_CASE("the factored engine completes matrices in several blocks, with inequalities") {
  for (int seed = 1; seed <= 2; ++seed) {
    const auto [problem, objective] = two_completions(70, seed);
    const Logged run(problem, {}, kEagerForLowRank);
    CHECK((run.result.status == Status::optimal && run.result.engine == EngineKind::factored));
    CHECK(run.result.errors.objective == doctest::Approx(objective));
  }
}

TEST_CASE("the one-pass Hessian of single entries is the derivative of the gradient, at every width") {
  Random random(1);
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, 30);
  for (int i = 0; i < 30; ++i) {
    builder.add_entry(0, 0, i, i, -1);
    for (const int step : {0, 1, 7})
      builder.add_entry(builder.add_constraint(-1 - i % 3), 0, i, (i + step) % 30, 1 + i);
  }
  const core::factored::Structure structure = core::factored::find_structure(builder.build(), [] {});
  REQUIRE(structure.generals.rhs.size() == 90);
  for (const Index width : {4, 8, 12, 16, 20}) {
    core::factored::Lagrangian at(structure, [] {});
    const Vector q = random_vector(random, 30 * width);
    const Vector v = random_vector(random, 30 * width);
    at.move_to(q, width);
    at.update_multipliers();
    Vector image(v.size());
    at.apply(v, image);
    Vector slope(v.size());
    for (const double length : {-1e-5, 1e-5}) {
      Vector moved(v.size());
      linalg::combine(1, q, length, v, moved);
      at.move_to(moved, width);
      linalg::add(0.5 / length, at.gradient(), slope);
    }
    CHECK(distance(image, slope) < 1e-7);
  }
}

TEST_CASE(
    "the factored engine makes way when the rank keeps growing, and no engine uses up another's limit") {
  const Problem problem = bench::lovasz_theta(60, 900, 1);
  core::Policy policy = kEagerForLowRank;
  policy.low_rank = 1.1;
  const Logged run(problem, {}, policy);
  CHECK(run.decided("the rank is not low") == 1);
  CHECK(run.result.status == Status::optimal);
  policy.low_rank = 100;
  const Logged endless(parse("2\n1\n2\n1 1\n1 1 1 2 1\n2 1 1 2 2\n2 1 1 1 1\n"), {.presolve = false}, policy);
  CHECK(std::ranges::count(endless.result.iterations, EngineKind::factored, &Iteration::engine) > 0);
  CHECK(endless.result.status == Status::primal_infeasible);
}

TEST_CASE("sweeps lower the objective, and reach the bound of an odd cycle") {
  constexpr int kOrder = 1501;
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, kOrder);
  for (int i = 0; i < kOrder; ++i) {
    builder.add_entry(builder.add_constraint(1), 0, i, i, 1);
    builder.add_entry(0, 0, i, (i + 1) % kOrder, -0.5);
  }
  const core::factored::Structure structure = core::factored::find_structure(builder.build(), [] {});
  REQUIRE(core::factored::Relaxation::suits(structure));
  core::factored::Lagrangian at(structure, [] {});
  core::factored::Relaxation relaxation(at.slack(), [] {});
  Random random(1);
  at.move_to(random_vector(random, 12L * kOrder), 12);
  for (int batch = 0; batch < 10; ++batch) {
    Vector q = at.q();
    CHECK(relaxation.sweep(12, q, [] {}) >= 50);
    at.manifold().retract(12, q);
    CHECK(at.change_to(q) < 0);
    at.move_to(q, 12);
  }
  double mean = 0;
  for (const double lambda : at.lambda()) mean -= lambda / kOrder;
  CHECK(mean == doctest::Approx(std::cos(std::numbers::pi / kOrder)).epsilon(1e-4));
}

TEST_CASE("a factor of the cost takes a long chain of rotations in few steps") {
  constexpr int kPoses = 1500;
  Random random(1);
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, 2L * kPoses);
  for (int i = 0; i < 2 * kPoses; i += 2) {
    for (const int k : {i, i + 1}) {
      builder.add_entry(builder.add_constraint(1), 0, k, k, 1);
      builder.add_entry(0, 0, k, k, -2);
    }
    builder.add_entry(builder.add_constraint(0), 0, i, i + 1, 1);
    const double angle = 0.1 * random.normal();
    const int j = (i + 2) % (2 * kPoses);
    for (int k = 0; k < 4; ++k)
      builder.add_entry(0, 0, i + k / 2, j + k % 2,
                        k % 3 == 0 ? std::cos(angle) : (2 * k - 3) * std::sin(angle));
  }
  const Result result = solve_compact(builder.build(), {.tolerance = 1e-6});
  CHECK((result.status == Status::optimal && result.engine == EngineKind::factored));
  std::int64_t steps = 0;
  for (const Iteration& step : result.iterations) steps += step.krylov_steps;
  CHECK(steps < kPoses / 3);  // without it, news takes a step for each pose
}

}  // namespace krysdp::test
