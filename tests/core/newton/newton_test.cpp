#include <doctest/doctest.h>

#include "core/engines/path/methods/predictor_corrector.hpp"
#include "core/engines/path/methods/regularised_system.hpp"
#include "core/newton/exact_system.hpp"
#include "core/schedule/newton_choice.hpp"
#include "tests/support/matrices.hpp"

namespace krysdp::test {
namespace {

constexpr double kAmpleMemory = 1e9;

// Checks A ΔX + ρ Δy = r_p, Aᵀ Δy + ΔS − ρ ΔX = R_d and ΔX + D(ΔS) = R_c against what the solve reports.
void check_equations(const Situation& at, const core::Equations& equations, const core::Point& direction,
                     double rho) {
  Vector primal = image(at.model.a, direction.x);
  linalg::add(rho, direction.y, primal);
  Vector dual = adjoint(at.model.a, direction.y);
  linalg::add(1, direction.s, dual);
  linalg::add(-rho, direction.x, dual);
  Vector third = at.scaled(direction.s);
  linalg::add(1, direction.x, third);
  CHECK(distance(primal, equations.primal) < 1e-7);
  CHECK(distance(dual, equations.dual) < 1e-7);
  CHECK(distance(third, equations.complementarity) < 1e-10);
}

// The first system that a run with these options would take, with no budget.
struct FirstSystem {
  core::Context context;
  core::NewtonChoice choice;
  core::NewtonSystem& system;

  FirstSystem(const linalg::ConstraintMap& a, const Options& options)
      : context{options}, choice(a, context), system(choice.choose(core::kInfinity).system) {}
};

}  // namespace

TEST_CASE("every Newton system solves the same equations, plain and regularised") {
  for (const Newton choice : {Newton::exact, Newton::pcg, Newton::cr, Newton::split}) {
    CAPTURE(to_string(choice));
    Random random(1);
    const Situation at(random, random_constraints(random, layout_of({13, -5, 4}), 24),
                       Symmetrisation::nesterov_todd);
    const core::Point& point = at.iterate.point();
    const Vector dual = random_symmetric(random, at.model.layout());
    const Vector target = random_symmetric(random, at.model.layout());
    const core::Equations equations{at.model.b, dual, target};
    const core::Accuracy accuracy{{1e-8, 1e-8}};
    core::Point direction(at.model.a);

    const FirstSystem plain(at.model.a, {.newton = choice});
    core::NewtonSystem& system = plain.system;
    system.prepare({at.map, point.x, point.s});
    const core::SolveReport report = system.solve(equations, accuracy, direction);
    CHECK(system.traits().name == choice);
    CHECK(report.accepted);
    check_equations(at, equations, direction, 0);

    core::RegularisedSystem regularised(at.model.a);
    const FirstSystem damped(regularised.constraints(), {.method = Method::ip_pmm, .newton = choice});
    CHECK(regularised.solve(damped.system, point, at.map, 0.3, equations, accuracy, direction).accepted);
    check_equations(at, equations, direction, 0.3);
  }
}

TEST_CASE("rows of M that cancel to noise do not spoil the factor's other rows") {
  // W is 10¹⁰ times all ones, plus I, and each of the first rows takes a difference of its entries. The last
  // of them repeats the first, so M is singular.
  const int order = 12;
  const linalg::BlockLayout layout = layout_of({order, -1});
  std::vector<linalg::ConstraintEntry> entries;
  for (int row = 0; row + 1 < order; ++row) {
    const int i = row % (order - 2);
    entries.insert(entries.end(),
                   {{row, {0, i, i}, 0.5}, {row, {0, i + 1, i}, -0.5}, {row, {0, i + 1, i + 1}, 0.5}});
  }
  entries.push_back({order - 1, {1, 0, 0}, 1});
  const linalg::ConstraintMap a(layout, order, entries);
  Vector w(layout.size(), 1e10);
  w.back() = 1;
  layout.add_identity(1, w);
  linalg::ScalingMap map(layout);
  map.assign(w);
  krylov::SchurOperator product(a);
  product.use(map);
  core::SchurFactor factor(a, false, kAmpleMemory);
  factor.factor(map, core::Precision::full, product, [] {});
  CHECK(factor.shift() > 0);
  Vector z(order);
  factor.apply(Vector(order, 1.0), z);
  CHECK(z.back() == doctest::Approx(0.25).epsilon(1e-10));
}

TEST_CASE("a step of the embedding shrinks both residuals along themselves") {
  for (const double size : {10.0, 1e6}) {
    Random random(4);
    Situation at(random, sparse_constraints(random, layout_of({6}), 8, 3), Symmetrisation::hkm);
    at.model.units.primal_error.assign(8, 1);
    at.iterate.reset(size, 1);
    core::Residuals residuals;
    residuals.measure(at.model, at.iterate.point());
    const core::Residuals before = residuals;
    const FirstSystem exact(at.model.a, {.newton = Newton::exact});
    core::PredictorCorrector method(at.model, {.newton = Newton::exact});
    REQUIRE(method.propose(at.iterate, residuals, exact.system).solve.accepted);
    method.move(at.iterate, residuals);
    residuals.measure(at.model, at.iterate.point());
    CHECK(residuals.gap < before.gap);
    CHECK(linalg::dot(residuals.dual, before.dual) ==
          doctest::Approx(residuals.dual_norm * before.dual_norm));
    CHECK(linalg::dot(residuals.primal, before.primal) ==
          doctest::Approx(residuals.primal_norm * before.primal_norm));
  }
}

TEST_CASE("on the central path, the direction of AHO is that of Nesterov and Todd") {
  for (const int seed : {1, 2, 3}) {
    Random random(seed);
    Situation at(random, sparse_constraints(random, layout_of({20}), 60, 4), Symmetrisation::nesterov_todd);
    core::Point central = at.iterate.point();
    linalg::scale(0.01, inverse(at.model.layout(), central.x), central.s);
    at.iterate.reset(central);
    std::vector<Vector> steps;
    for (const Symmetrisation kind : {Symmetrisation::nesterov_todd, Symmetrisation::aho}) {
      const FirstSystem first(at.model.a, {.newton = Newton::split});
      at.iterate.linearise(kind, at.map);
      Vector target(central.x.size());
      at.iterate.target(at.map, 0.002, nullptr, target);
      first.system.allow(core::kInfinity);
      first.system.prepare({at.map, at.iterate.point().x, at.iterate.point().s});
      core::Point direction(at.model.a);
      const core::SolveReport report =
          first.system.solve({at.model.b, {}, target}, {{1e-4, core::kInfinity}}, direction);
      REQUIRE(report.accepted);
      steps.push_back(direction.x);
    }
    CHECK(distance(steps[1], steps[0]) < 0.02);
  }
}

TEST_CASE("a Krylov solve reports its true residual, and is refused when its budget runs out") {
  for (const Newton choice : {Newton::pcg, Newton::split}) {
    Random random(2);
    const Situation at(random, sparse_constraints(random, layout_of({20}), 80, 4),
                       Symmetrisation::nesterov_todd);
    const Vector target = random_symmetric(random, at.model.layout());
    const FirstSystem first(at.model.a, {.newton = choice});
    core::NewtonSystem& system = first.system;
    core::Point direction(at.model.a);
    for (const double budget : {core::kInfinity, 0.0}) {
      system.allow(budget);
      system.prepare({at.map, at.iterate.point().x, at.iterate.point().s});
      const core::SolveReport report =
          system.solve({at.model.b, {}, target}, {{0.01, core::kInfinity}}, direction);
      CHECK(report.accepted == (budget > 0));
      const double residual = distance(image(at.model.a, direction.x), at.model.b) * linalg::norm(at.model.b);
      CHECK(report.left.primal == doctest::Approx(residual).scale(0));
    }
  }
}

TEST_CASE("a direction that has converged is kept, although the budget is spent") {
  for (const Newton choice : {Newton::pcg, Newton::split}) {
    Random random(2);
    const Situation at(random, sparse_constraints(random, layout_of({20}), 80, 4),
                       Symmetrisation::nesterov_todd);
    const Vector target = random_symmetric(random, at.model.layout());
    const FirstSystem first(at.model.a, {.newton = choice});
    core::Point direction(at.model.a);
    const auto accepted = [&](double budget) {
      first.system.allow(budget);
      first.system.prepare({at.map, at.iterate.point().x, at.iterate.point().s});
      return first.system.solve({at.model.b, {}, target}, {{0.01, core::kInfinity}}, direction).accepted;
    };
    REQUIRE(accepted(core::kInfinity));
    const double budget = first.system.effort().spent - at.model.layout().product_work();
    CHECK(accepted(budget));
    CHECK(first.system.effort().spent > budget);
  }
}

}  // namespace krysdp::test
