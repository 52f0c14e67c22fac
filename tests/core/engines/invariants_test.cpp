// The papers' claims, checked at every iterate.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "core/engines/path/methods/full_step.hpp"
#include "core/engines/path/methods/ip_pmm.hpp"
#include "core/engines/path/methods/kmm.hpp"
#include "core/engines/path/path_following.hpp"
#include "core/schedule/newton_choice.hpp"
#include "linalg/dense/dense.hpp"
#include "tests/support/matrices.hpp"
#include "tests/support/run.hpp"

namespace krysdp::test {
namespace {

constexpr double kEpsilon = 1e-6;

Problem seeded_problem(int seed) {
  return seed % 2 == 0 ? bench::lovasz_theta(7, 9, seed) : bench::planted_optimum(6, 10, 2, seed).problem;
}

// Steps a method by hand, and keeps the residuals.
template <class Method>
struct Walk {
  Modelled run;
  const core::Model& model;
  Method method;
  core::NewtonChoice choice;
  core::Iterate iterate;
  core::Residuals start, before, now;

  template <class... Arguments>
  Walk(int seed, Newton newton, const Arguments&... arguments)
      : run(seeded_problem(seed),
            Options{.method = std::is_same_v<Method, core::IpPmm> ? krysdp::Method::ip_pmm : krysdp::Method{},
                    .newton = newton}),
        model(run.form.model()),
        method(model, arguments...),
        choice(method.constraints(), run.context),
        iterate(model) {
    method.start(iterate, false);
    now.measure(model, iterate.point());
    start = now;
  }

  [[nodiscard]] bool done() const { return std::max({now.gap, now.primal_norm, now.dual_norm}) < kEpsilon; }

  core::Move step() {
    before = now;
    for (;; choice.failed()) {
      choice.plan_next(core::kInfinity);
      REQUIRE(choice.cost() < core::kInfinity);
      const auto [system, budget] = choice.choose(core::kInfinity);
      system.allow(budget);
      const core::Proposal proposal = method.propose(iterate, now, system);
      if (!proposal.solve.accepted) continue;
      REQUIRE(core::test_forcing(model, proposal, now.gap).holds);
      break;
    }
    choice.succeeded(1);
    core::Move result = method.move(iterate, now);
    REQUIRE(result.dead_end.empty());
    now.measure(model, iterate.point());
    return result;
  }

  // The eigenvalues of X S, as those of X^½ S X^½.
  [[nodiscard]] Vector products() const {
    const linalg::BlockLayout& layout = model.layout();
    REQUIRE(layout.count() == 1);
    const Index n = layout.degree();
    Vector q = iterate.point().x;
    Vector values(n);
    linalg::eigen(n, q.data(), values.data(), true);
    Vector root(n * n);
    for (Index k = 0; k < n * n; ++k)
      linalg::serial_add(n, std::sqrt(values[k / n]) * q[k], &q[k / n * n], &root[k % n * n]);
    Vector middle = product(layout, product(layout, root, iterate.point().s), root);
    linalg::eigen(n, middle.data(), values.data(), false);
    return values;
  }
};

// The distance of a residual from a multiple of the initial one.
double drift(const Vector& residual, double factor, const Vector& initial) {
  Vector difference(residual.size());
  linalg::combine(1, residual, -factor, initial, difference);
  return linalg::norm(difference);
}

double proximity(const Vector& products, double mu, Method method) {
  double squares = 0;
  for (const double value : products) {
    const double v = std::sqrt(value / mu);
    squares += std::pow(method == Method::full_newton ? (v - 1 / v) / 2 : 1 - v, 2);
  }
  return std::sqrt(squares);
}

void check_full_steps(int seed, Method method, Newton newton, bool adaptive) {
  Walk<core::FullStep> walk(seed, newton, Options{.method = method, .adaptive_theta = adaptive});
  const double n = walk.model.degree();
  const double theta = 1 / ((method == Method::full_newton ? 4 : 15) * n);
  const double tau = method == Method::full_newton ? 1.0 / 8 : 1.0 / 5;
  const double bound =
      (method == Method::full_newton ? 16 : 15) * n *
      std::log(std::max({walk.start.gap, walk.start.primal_norm, walk.start.dual_norm}) / kEpsilon);
  const double zeta = walk.method.state().zeta;
  double delta = 0;
  int centring_steps = 0;
  for (int steps = 1; !walk.done(); ++steps) {
    const double old_nu = walk.method.state().nu;
    const core::Move step = walk.step();
    const double nu = walk.method.state().nu;
    const double mu = nu * zeta * zeta;
    centring_steps = nu == old_nu ? centring_steps + 1 : 0;
    if (nu != old_nu) REQUIRE(delta <= tau);
    if (nu != old_nu && !adaptive) REQUIRE(nu / old_nu == doctest::Approx(1 - theta));
    delta = proximity(walk.products(), mu, method);
    REQUIRE(delta <= (method == Method::full_newton ? std::sqrt(0.5) : tau) + 1e-6);
    REQUIRE(centring_steps <= (method == Method::full_newton ? 3 : 0));
    REQUIRE(std::min(step.lengths.primal, step.lengths.dual) == 1);
    const double allowed = newton == Newton::exact ? 1e-10 : 0.01 * old_nu * zeta * zeta;
    REQUIRE(drift(walk.now.primal, nu, walk.start.primal) <= allowed);
    REQUIRE(drift(walk.now.dual, nu, walk.start.dual) <= allowed);
    REQUIRE(steps <= bound);
  }
}

}  // namespace

TEST_CASE("kmm keeps (2.12)-(2.14), (2.16), (3.2) and (4.9) at every iterate") {
  const KmmOptions options;
  for (int run = 0; run < 12; ++run) {
    CAPTURE(run);
    Walk<core::Kmm> walk(run, std::array{Newton::exact, Newton::pcg, Newton::cr}[run % 3], options);
    const auto [gamma_1, gamma_2, gamma_3] = walk.method.neighbourhood();
    CHECK(gamma_1 == options.gamma);  // (2.15)
    CHECK(gamma_2 == std::min(options.gamma, walk.start.gap / walk.start.primal_norm));
    CHECK(gamma_3 == walk.start.gap / walk.start.dual_norm);
    for (int steps = 0; !walk.done(); ++steps) {
      REQUIRE(steps < 200);
      const core::Move step = walk.step();
      const double alpha = step.lengths.primal;
      const core::Point& direction = walk.method.direction();
      const double gap = walk.now.gap;
      CHECK(step.lengths.dual == alpha);
      CHECK(walk.products().front() >= (1 - 1e-6) * gamma_1 * gap / walk.model.degree());
      CHECK(gap >= gamma_2 * walk.now.primal_norm);
      CHECK(gap >= gamma_3 * (walk.now.dual_norm - 1e-12));
      CHECK(gap <= (1 - alpha * (1 - options.beta)) * walk.before.gap);
      CHECK(drift(image(walk.model.a, direction.x), 1, walk.before.primal) <= options.eta * walk.before.gap);
      const double predicted = (1 - alpha + alpha * options.sigma) * walk.before.gap +
                               alpha * alpha * linalg::dot(direction.x, direction.s);
      CHECK(gap == doctest::Approx(predicted).scale(0));
    }
  }
}

TEST_CASE("the full-step methods keep their proximity, shrink the residuals, and end within their bounds") {
  for (const Method method : {Method::full_newton, Method::full_nt}) {
    for (int run = 0; run < 8; ++run) {
      CAPTURE(to_string(method));
      CAPTURE(run);
      check_full_steps(run, method, run % 4 < 2 ? Newton::exact : Newton::inexact, run >= 4);
    }
  }
}

TEST_CASE("IP-PMM stays in its neighbourhood (3.6)") {
  for (int run = 0; run < 4; ++run) {
    CAPTURE(run);
    Walk<core::IpPmm> walk(run, run < 2 ? Newton::exact : Newton::inexact);
    const double n = walk.model.degree();
    for (int steps = 0; !walk.done(); ++steps) {
      REQUIRE(steps < 500);
      const core::Point estimates = walk.method.estimates();
      const double alpha = walk.step().lengths.primal;
      const core::Point& point = walk.iterate.point();
      const double mu = walk.now.gap / n;
      const double ratio = walk.now.gap / walk.start.gap;
      CHECK(walk.now.gap <= (1 - 0.01 * alpha) * walk.before.gap);
      CHECK(drift(walk.products(), mu, Vector(walk.model.layout().degree(), 1)) <=
            (core::IpPmm::kCentrality + 1e-6) * mu);
      Vector primal = walk.now.primal;
      linalg::add(-mu, point.y, primal);
      linalg::add(mu, estimates.y, primal);
      Vector dual = walk.now.dual;
      linalg::add(mu, point.x, dual);
      linalg::add(-mu, estimates.x, dual);
      CHECK(std::hypot(drift(primal, ratio, walk.start.primal), drift(dual, ratio, walk.start.dual)) <=
            walk.method.radius() * ratio);
    }
  }
}

}  // namespace krysdp::test
