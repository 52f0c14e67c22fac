#include <doctest/doctest.h>

#include "core/methods/regularised_system.hpp"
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
    core::NewtonSystem& system = plain.choose();
    system.effort = {};
    system.prepare({at.scaling.map(), point.x, point.s});
    const core::SolveReport report = system.solve(equations, accuracy, direction);
    CHECK(system.name() == choice);
    CHECK(report.accepted);
    check_equations(at, equations, direction, 0);

    core::RegularisedSystem regularised(at.model.a);
    core::NewtonSelector damped(regularised.constraints(), {choice, kAmpleMemory, [] {}, false, true});
    core::NewtonSystem& inner = damped.choose();
    inner.effort = {};
    CHECK(
        regularised.solve(inner, point, at.scaling.map().left, 0.3, equations, accuracy, direction).accepted);
    check_equations(at, equations, direction, 0.3);
  }
}

TEST_CASE("a Krylov solve reports its true residual, and is refused when its budget runs out") {
  for (const Newton choice : {Newton::pcg, Newton::split}) {
    Random random(2);
    const Situation at(random, sparse_constraints(random, layout_of({20}), 80, 4),
                       core::Symmetrisation::nesterov_todd);
    const Vector target = random_symmetric(random, at.model.layout());
    core::NewtonSelector selector(at.model.a, {choice, kAmpleMemory, [] {}});
    core::NewtonSystem& system = selector.choose();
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
