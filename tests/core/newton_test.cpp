#include <doctest/doctest.h>

#include "core/methods/predictor_corrector.hpp"
#include "core/methods/regularised_system.hpp"
#include "core/newton/exact_system.hpp"
#include "core/newton/selector.hpp"
#include "tests/support/matrices.hpp"

namespace krysdp::test {
namespace {

constexpr double kAmpleMemory = 1e9;

// Checks A ΔX + ρ Δy = r_p, Aᵀ Δy + ΔS − ρ ΔX = R_d and ΔX + D(ΔS) = R_c against what the solve reports.
void check_equations(const Situation& at, const core::Equations& equations, const core::Point& direction,
                     double rho) {
  const linalg::BlockLayout& layout = at.model.layout();
  Vector primal = image(at.model.a, direction.x);
  linalg::add(rho, direction.y, primal);
  Vector dual = adjoint(at.model.a, direction.y);
  linalg::add(1, direction.s, dual);
  linalg::add(-rho, direction.x, dual);
  Vector third = symmetric_part(
      layout, product(layout, product(layout, at.scaling.map().left, direction.s), at.scaling.map().right));
  linalg::add(1, direction.x, third);
  CHECK(distance(primal, equations.primal) < 1e-7);
  CHECK(distance(dual, equations.dual) < 1e-7);
  CHECK(distance(third, equations.complementarity) < 1e-10);
}

}  // namespace

TEST_CASE("every Newton system solves the same equations, plain and regularised") {
  for (const Newton choice : {Newton::exact, Newton::pcg, Newton::cr, Newton::split}) {
    CAPTURE(to_string(choice));
    Random random(1);
    const Situation at(random, random_constraints(random, layout_of({13, -5, 4}), 24),
                       core::Symmetrisation::nesterov_todd);
    const core::Point& point = at.iterate.point();
    const Vector dual = random_symmetric(random, at.model.layout());
    const Vector target = random_symmetric(random, at.model.layout());
    const core::Equations equations{at.model.b, dual, target};
    const core::Accuracy accuracy{.primal = 1e-8, .dual = 1e-8};
    core::Point direction(at.model.a);

    core::NewtonSelector plain(at.model.a, {choice, kAmpleMemory, [] {}});
    core::NewtonSystem& system = plain.choose(core::kInfinity);
    system.effort = {};
    system.prepare({at.scaling.map(), point.x, point.s});
    const core::SolveReport report = system.solve(equations, accuracy, direction);
    CHECK(system.name() == choice);
    CHECK(report.accepted);
    check_equations(at, equations, direction, 0);

    core::RegularisedSystem regularised(at.model.a);
    core::NewtonSelector damped(regularised.constraints(), {choice, kAmpleMemory, [] {}, false, true});
    core::NewtonSystem& inner = damped.choose(core::kInfinity);
    inner.effort = {};
    CHECK(
        regularised.solve(inner, point, at.scaling.map().left, 0.3, equations, accuracy, direction).accepted);
    check_equations(at, equations, direction, 0.3);
  }
}

TEST_CASE("rows of M that cancel to noise do not spoil the factor's other rows") {
  // W is 10¹⁰ times all ones, plus I, and each of the first rows takes a difference of its entries.
  const int order = 12;
  const linalg::BlockLayout layout = layout_of({order, -1});
  std::vector<linalg::ConstraintEntry> entries;
  for (int i = 0; i + 1 < order; ++i) {
    entries.insert(entries.end(),
                   {{i, {0, i, i}, 0.3}, {i, {0, i + 1, i}, -0.3}, {i, {0, i + 1, i + 1}, 0.3}});
  }
  entries.push_back({order - 1, {1, 0, 0}, 1});
  const linalg::ConstraintMap a(layout, order, entries);
  Vector w(layout.size(), 1e10);
  w.back() = 1;
  layout.add_identity(1, w);
  linalg::ScalingMap map(layout);
  map.left = map.right = w;
  krylov::SchurOperator product(a);
  product.use(map);
  core::SchurFactor factor(a, false, kAmpleMemory);
  factor.factor(map, product, [] {});
  Vector z(order);
  factor.apply(Vector(order, 1.0), z);
  CHECK(z.back() == doctest::Approx(0.25).epsilon(1e-10));
}

TEST_CASE("an exact step holds the dual residual back only once X has run away") {
  for (const double size : {10.0, 1e6}) {
    Random random(4);
    Situation at(random, sparse_constraints(random, layout_of({6}), 8, 3), core::Symmetrisation::hkm);
    at.model.units.primal_error.assign(8, 1);
    at.iterate.reset(size, 1);
    core::Residuals residuals;
    residuals.measure(at.model, at.iterate.point());
    const double before = residuals.dual_norm;
    core::NewtonSelector selector(at.model.a, {Newton::exact, kAmpleMemory, [] {}});
    const core::Step step = core::PredictorCorrector(at.model, 1e-7)
                                .step(at.iterate, residuals, selector.choose(core::kInfinity));
    REQUIRE(step.solve.accepted);
    residuals.measure(at.model, at.iterate.point());
    CHECK((residuals.dual_norm / before > 1 - step.lengths.dual + 1e-9) == (size > 1e5));
  }
}

TEST_CASE("a Krylov solve reports its true residual, and is refused when its budget runs out") {
  for (const Newton choice : {Newton::pcg, Newton::split}) {
    Random random(2);
    const Situation at(random, sparse_constraints(random, layout_of({20}), 80, 4),
                       core::Symmetrisation::nesterov_todd);
    const Vector target = random_symmetric(random, at.model.layout());
    core::NewtonSelector selector(at.model.a, {choice, kAmpleMemory, [] {}});
    core::NewtonSystem& system = selector.choose(core::kInfinity);
    core::Point direction(at.model.a);
    for (const double budget : {core::kInfinity, 0.0}) {
      system.effort = {0, budget};
      system.prepare({at.scaling.map(), at.iterate.point().x, at.iterate.point().s});
      const core::SolveReport report = system.solve({at.model.b, {}, target}, {.primal = 0.01}, direction);
      CHECK(report.accepted == (budget > 0));
      const double residual = distance(image(at.model.a, direction.x), at.model.b) * linalg::norm(at.model.b);
      CHECK(report.primal_residual == doctest::Approx(residual).scale(0));
    }
  }
}

}  // namespace krysdp::test
