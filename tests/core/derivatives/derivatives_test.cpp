// Derivatives of solutions: against differences, against each other, and against closed forms.
#include <doctest/doctest.h>

#include <atomic>
#include <cmath>

#include "krysdp/krysdp.hpp"
#include "linalg/dense/dense.hpp"
#include "tests/support/planted.hpp"
#include "tests/support/problems.hpp"

namespace krysdp::test {
namespace {

using bench::Random;
using linalg::Vector;

constexpr double kTight = 1e-14;

Vector flat(const Solution& point) {
  Vector all = point.y;
  for (const auto* side : {&point.x, &point.s}) {
    for (const Vector& block : *side) all.insert(all.end(), block.begin(), block.end());
  }
  return all;
}

double relative_distance(const Vector& a, const Vector& b) {
  Vector difference(a.size());
  linalg::combine(1, a, -1, b, difference);
  return linalg::norm(difference) / (1 + linalg::norm(b));
}

// A planted optimum may be degenerate. With random points of the cones added to its X and S, the new one
// seldom is.
Known generic(Random& random, int kind) {
  Known known = planted(random, Outcome::optimum, kind, true);
  const Vector v = drawn(known, random);
  Vector x = v;
  known.layout().project(x);
  for (std::size_t k = 1; k < known.rhs.size(); ++k) known.rhs[k] += linalg::dot(known.rows[k], x);
  linalg::add(1, v, known.rows[0]);
  linalg::add(-1, x, known.rows[0]);
  return known;
}

// Random data for the same blocks.
Known mixed_up(Known known, Random& random) {
  const Known old = known;
  for (std::size_t k = 0; k < known.rows.size(); ++k) {
    known.rows[k] = drawn(old, random);
    known.rhs[k] = k > 0 ? random.normal() : 0;
  }
  return known;
}

Problem moved(Known known, double step, const Known& change) {
  for (std::size_t k = 0; k < known.rows.size(); ++k) linalg::add(step, change.rows[k], known.rows[k]);
  linalg::add(step, change.rhs, known.rhs);
  return known.problem();
}

// The solution after a Newton step, which a difference needs: it is homogeneous in c and F₀.
Vector polished(const Problem& problem) {
  Data scaling{problem.rhs(), problem.entries()};
  std::erase_if(scaling.entries, [](const Entry& entry) { return entry.matrix > 0; });
  return flat(
      Derivatives(problem, solve(problem, {.tolerance = 1e-9}), {.tolerance = kTight}).along(scaling).change);
}

double pairing(const Data& gradient, const Data& change) {
  double sum = linalg::dot(gradient.rhs, change.rhs);
  for (const auto& [list, other] :
       {std::pair(&gradient.entries, &change.entries), {&gradient.quadratic, &change.quadratic}}) {
    REQUIRE(list->size() == other->size());
    for (std::size_t k = 0; k < list->size(); ++k) sum += (*list)[k].value * (*other)[k].value;
  }
  return sum;
}

Solution random_loss(const Known& known, Random& random) {
  Solution loss{Vector(known.rows.size() - 1), {}, {}};
  for (double& value : loss.y) value = random.normal();
  const linalg::BlockLayout layout = known.layout();
  for (auto* side : {&loss.x, &loss.s}) {
    const Vector all = drawn(known, random);
    for (const linalg::Block& block : layout.blocks())
      side->emplace_back(all.begin() + block.offset, all.begin() + block.offset + block.size);
  }
  return loss;
}

// Minimise ½‖y‖² − a·y with the matrix of y semidefinite, in coordinates that keep norms.
Problem nearest_semidefinite(int n, const Vector& a) {
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, n);
  for (int i = 0; i < n; ++i) {
    for (int j = i; j < n; ++j) {
      const double copies = i == j ? 1 : 2;
      const int k = builder.add_constraint(-copies * a[i + j * n]);
      builder.add_entry(k, 0, i, j, 1);
      builder.add_quadratic(k, k, copies);
    }
  }
  return builder.build();
}

}  // namespace

TEST_CASE("derivatives agree with central differences and with gradients, in every kind of block") {
  constexpr double kStep = 1e-6;
  for (int kind = 0; kind < kKindsOfBlock; ++kind) {
    int smooth = 0;
    for (int seed = 0; seed < 8; ++seed) {
      CAPTURE(kind);
      CAPTURE(seed);
      Random random(100 * kind + seed);
      const Known known = generic(random, kind);
      const Known change = mixed_up(known, random);
      const Problem problem = known.problem();
      const Result result = solve(problem);
      REQUIRE(result.status == Status::optimal);
      Derivatives derivatives(problem, result,
                              {.newton = seed % 2 == 0 ? Newton::exact : Newton::inexact, .tolerance = 1e-9});
      const Problem data = change.problem();
      const Derivative derivative = derivatives.along({data.rhs(), data.entries()});
      if (!derivative.check.warnings.empty()) continue;
      ++smooth;
      CHECK(derivative.check.formed_schur_matrix == (seed % 2 == 0));
      Vector difference = polished(moved(known, kStep, change));
      linalg::combine(0.5 / kStep, difference, -0.5 / kStep, polished(moved(known, -kStep, change)),
                      difference);
      CHECK(relative_distance(flat(derivative.change), difference) < 1e-5);

      const Solution loss = random_loss(known, random);
      const Gradient gradient = derivatives.gradient(loss);
      CHECK(pairing(gradient.data, {data.rhs(), data.entries()}) ==
            doctest::Approx(linalg::dot(flat(loss), flat(derivative.change))).epsilon(1e-6));
    }
    CHECK_MESSAGE(smooth >= 4, kind);
  }
}

TEST_CASE("a derivative does not depend on units") {
  int smooth = 0;
  for (int seed = 0; seed < 2 * kKindsOfBlock; ++seed) {
    Random random(seed);
    const Known known = generic(random, seed % kKindsOfBlock);
    const Problem problem = rescaled(skewed(known, random, 4), random, 4).problem();
    const Result result = solve(problem);
    REQUIRE(result.status == Status::optimal);
    // X grows with c, and y does not.
    const Derivative derivative = Derivatives(problem, result).along({problem.rhs()});
    if (!derivative.check.warnings.empty()) continue;
    ++smooth;
    CHECK(measure_errors(problem, {result.solution.y, derivative.change.x, result.solution.s}).worst() <
          1e-5);
    CHECK(linalg::norm(derivative.change.y) < 1e-5 * linalg::norm(result.solution.y));
  }
  CHECK(smooth >= kKindsOfBlock);
}

TEST_CASE("the projection on the semidefinite cone has its known derivative, also in the quadratic term") {
  const Problem problem = nearest_semidefinite(3, {3, 0, 0, 0, 1, 0, 0, 0, -2});
  Derivatives derivatives(problem, solve(problem));
  // A change of all ones is multiplied by (λᵢ⁺ + λⱼ⁺) / (|λᵢ| + |λⱼ|).
  Vector change = derivatives.along({{-1, -2, -2, -1, -2, -1}}).change.y;
  change.pop_back();
  CHECK(relative_distance(change, {1, 1, 0.6, 1, 1.0 / 3, 0}) < 1e-6);
  // With w P the solution is divided by w, and so is the last y, which is ½ yᵀP y = 5.
  const Data scaling{Vector(7), {}, core::ProblemAccess::quadratic(problem)};
  CHECK(relative_distance(derivatives.along(scaling).change.y, {-3, 0, 0, -1, 0, 0, -5}) < 1e-6);
  Gradient gradient = derivatives.gradient({{1, 1, 1, 2, 1, 1, 1}, {}, {}});
  gradient.data.entries.clear();
  CHECK(pairing(gradient.data, scaling) == doctest::Approx(-10));
}

TEST_CASE("softmax has its known derivative") {
  // Maximise Σ aᵢ pᵢ + tᵢ with Σ pᵢ = 1 and (1, pᵢ, tᵢ) in the exponential cone.
  const Vector a{0.3, -1, 2, 0.5};
  ProblemBuilder builder;
  const int sum = builder.add_constraint(1);
  double total = 0;
  for (const double value : a) {
    const int block = builder.add_block(BlockKind::exponential, 3);
    builder.add_entry(builder.add_constraint(1), block, 0, 0, 1);
    builder.add_entry(sum, block, 1, 1, 1);
    builder.add_entry(0, block, 1, 1, value);
    builder.add_entry(0, block, 2, 2, 1);
    total += std::exp(value);
  }
  const Problem problem = builder.build();
  for (const Newton newton : {Newton::exact, Newton::inexact}) {
    const Derivative derivative =
        Derivatives(problem, solve(problem), {.newton = newton}).along({.entries = {{0, 2, 1, 1, 1}}});
    CHECK(derivative.check.warnings.empty());
    for (std::size_t i = 0; i < a.size(); ++i) {
      const double p = std::exp(a[i]) / total;
      CHECK(derivative.change.x[i][1] == doctest::Approx(p * ((i == 2 ? 1 : 0) - std::exp(a[2]) / total)));
    }
  }
}

TEST_CASE("answers from splitting and from the factored engine have the derivatives of an interior point") {
  for (const auto& [problem, engine] : {std::pair(bench::lovasz_theta(130, 2500, 1), EngineKind::splitting),
                                        {bench::max_cut(150, 900, 1), EngineKind::factored}}) {
    const Result result = solve_compact(problem);
    REQUIRE(result.engine == engine);
    const Data change{.entries = {{0, 0, 3, 7, 1}}};
    const Derivative first = Derivatives(problem, result).along(change);
    CHECK(first.check.warnings.empty());
    const Derivative second = Derivatives(problem, solve(problem, {.newton = Newton::inexact})).along(change);
    CHECK(relative_distance(flat(first.change), flat(second.change)) < 1e-3);
  }
}

TEST_CASE("a solution that is not unique, or not strictly complementary, gets a warning") {
  const auto warning_of = [](const Problem& problem, Newton newton) {
    const DerivativeCheck check = Derivatives(problem, solve(problem), {.newton = newton}).along({}).check;
    return check.warnings.empty() ? std::string() : check.warnings.front();
  };
  for (const Newton newton : {Newton::exact, Newton::inexact}) {
    CHECK(warning_of(nearest_semidefinite(2, {1, 0, 0, 0}), newton).find("strictly") != std::string::npos);
    for (int kind = 0; kind < kKindsOfBlock; ++kind) {
      Random random(kind);
      CHECK(warning_of(planted(random, Outcome::no_objective, kind, true).problem(), newton) != "");
      CHECK(warning_of(repeated(planted(random, Outcome::optimum, kind, true), random).problem(), newton) !=
            "");
    }
  }
}

TEST_CASE("derivatives refuse what is not optimal or does not fit, and heed the limits") {
  const Problem problem = bench::lovasz_theta(20, 50, 1);
  CHECK_THROWS_WITH_AS(Derivatives(problem, solve(problem, {.max_iterations = 1})),
                       doctest::Contains("iteration_limit"), InvalidData);
  const Result result = solve(problem);
  CHECK_THROWS_AS(Derivatives(five_cycle(), result), InvalidData);
  CHECK_THROWS_AS(Derivatives(problem, result).along({{1, 2}}), InvalidData);
  CHECK_THROWS_AS(Derivatives(problem, result).along({.entries = {{0, 0, 20, 0, 1}}}), InvalidData);
  CHECK_THROWS_AS(Derivatives(problem, result).gradient({{1}, {}, {}}), InvalidData);
  CHECK_THROWS_AS(Derivatives(problem, result, {.memory_limit = 1e4}).along({}), OutOfMemory);
  CHECK(Derivatives(problem, result, {.time_limit = 0}).along({}).check.status == Status::time_limit);
  std::atomic<bool> flag = true;
  Derivatives derivatives(problem, result, {.interrupt = &flag});
  CHECK(derivatives.along({problem.rhs()}).check.status == Status::interrupted);
  flag = false;
  CHECK(derivatives.along({problem.rhs()}).check.status == Status::optimal);
}

}  // namespace krysdp::test
