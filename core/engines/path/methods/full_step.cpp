#include "core/engines/path/methods/full_step.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace krysdp::core {
namespace {

// The analysis needs X* + S* ⪯ ζI. On the scaled problem the first value usually does.
constexpr double kFirstZeta = 10;
constexpr double kZetaGrowth = 100;
constexpr int kRestarts = 4;
// Mansouri's bound on δ after a feasibility step, from which centring converges quadratically.
constexpr double kFeasibilityBound = 1 / std::numbers::sqrt2;
constexpr Index kMostCentringSteps = 8;  // three suffice in exact arithmetic
// The share of the unit ball of δ that the error of an inexact solve may take. docs/methods.md derives it.
constexpr double kErrorShare = 0.01;
constexpr double kLargestTheta = 0.9;

}  // namespace

FullStep::FullStep(const Model& model, const Options& options)
    : model_(model),
      centres_(options.method == Method::full_newton),
      adaptive_(options.adaptive_theta),
      tolerance_(options.tolerance),
      map_(model.layout()),
      probe_(model.layout()),
      direction_(model.a),
      shortest_(model.a),
      longest_(model.a),
      primal_(model.b.size()),
      dual_(model.c.size()),
      target_(model.c.size()) {}

void FullStep::start(Iterate& iterate, bool /*warm*/) {
  restart(iterate, kFirstZeta);
}

void FullStep::restart(Iterate& iterate, double zeta) {
  iterate.reset(zeta, zeta);
  initial_.measure(model_, iterate.point());
  state_ = {.zeta = zeta};
}

// Mansouri's Theorem 5.1 and Pirhaji's Theorem 4.11.
double FullStep::step_bound(double epsilon) const {
  const double start = std::max({initial_.gap, initial_.primal_norm, initial_.dual_norm});
  return (centres_ ? 16 : 15) * model_.degree() * std::max(1.0, std::log(start / epsilon));
}

Index FullStep::iteration_limit() const {
  const Units& units = model_.units;
  const double unit =
      std::max({linalg::largest_magnitude(units.primal_error), units.dual_error, units.objective});
  const double starts = 1 + std::round(std::log(state_.zeta / kFirstZeta) / std::log(kZetaGrowth));
  return static_cast<Index>(std::min(1e9, starts * step_bound(0.1 * tolerance_ / unit)));
}

// The step that aims at ν⁺ = (1 − θ)ν. The right-hand sides are the distances from the true residuals to
// ν⁺ times the initial ones. They equal the papers' θνr⁰ after exact steps, and after inexact ones they also
// remove the last error, so errors never add up.
SolveReport FullStep::solve(const Iterate& iterate, const Residuals& residuals, NewtonSystem& system,
                            double theta, Point& direction) {
  const Point& point = iterate.point();
  linalg::combine(1, residuals.primal, -(1 - theta) * state_.nu, initial_.primal, primal_);
  linalg::combine(1, residuals.dual, -(1 - theta) * state_.nu, initial_.dual, dual_);
  if (centres_) {
    iterate.target(map_, (1 - theta) * mu(), nullptr, target_);  // Mansouri (9)-(11), and (14) if θ = 0
  } else {
    map_.scaling_point(target_);
    linalg::combine(std::sqrt(mu()), target_, -1, point.x, target_);  // Pirhaji (3.13)
  }
  const double error = allowed_error(point);
  return system.solve({primal_, dual_, target_}, {{error, error}}, direction);
}

double FullStep::allowed_error(const Point& point) const {
  return kErrorShare * mu() / std::max({1.0, linalg::norm(point.x), linalg::norm(point.s)});
}

double FullStep::bound() const {
  return centres_ ? kFeasibilityBound : tau();
}

// δ after the full step, for μ⁺ = (1 − θ)μ.
double FullStep::proximity(const Iterate& iterate, double theta) {
  const std::optional<Vector> products = probe_.products(iterate.point(), direction_, 1);
  if (!products) return kInfinity;
  double squares = 0;
  for (const double product : *products) {
    const double v = std::sqrt(product / ((1 - theta) * mu()));
    squares += std::pow(centres_ ? (1 / v - v) / 2 : 1 - v, 2);
  }
  return std::sqrt(squares);
}

// The direction is affine in θ, so two solves give it for every θ. Bisects for the largest within the bound,
// and leaves its direction.
double FullStep::widen(const Iterate& iterate) {
  const auto blend = [&](double value) {
    const double share = (value - theta()) / (kLargestTheta - theta());
    linalg::combine(1 - share, shortest_.x, share, longest_.x, direction_.x);
    linalg::combine(1 - share, shortest_.y, share, longest_.y, direction_.y);
    linalg::combine(1 - share, shortest_.s, share, longest_.s, direction_.s);
  };
  double low = theta();
  for (double high = kLargestTheta; high > 1.02 * low;) {
    const double middle = std::sqrt(low * high);
    blend(middle);
    (proximity(iterate, middle) <= bound() ? low : high) = middle;
  }
  blend(low);
  return low;
}

Proposal FullStep::propose(const Iterate& iterate, const Residuals& residuals, NewtonSystem& system) {
  iterate.linearise(Symmetrisation::nesterov_todd, map_);
  system.prepare({map_, iterate.point().x, iterate.point().s});
  const bool centring = centres_ && state_.proximity >= tau();
  const bool widening = adaptive_ && !centring;
  share_ = centring ? 0 : theta();
  SolveReport report = solve(iterate, residuals, system, share_, widening ? shortest_ : direction_);
  if (widening && report.accepted) {
    const SolveReport first =
        std::exchange(report, solve(iterate, residuals, system, kLargestTheta, longest_));
    report.steps += first.steps;
    if (report.accepted) share_ = widen(iterate);
    linalg::combine(1, residuals.primal, -(1 - share_) * state_.nu, initial_.primal, primal_);
  }
  return {report, kErrorShare * mu() / residuals.gap, &direction_, primal_,
          0,      allowed_error(iterate.point())};
}

Move FullStep::move(Iterate& iterate, const Residuals& /*residuals*/) {
  Move step;
  const double delta = proximity(iterate, share_);
  if (delta <= bound() && state_.centring_steps < kMostCentringSteps) {
    step.lengths = iterate.advance(direction_, {1, 1});
    state_ = {state_.zeta, (1 - share_) * state_.nu, delta, share_ == 0 ? state_.centring_steps + 1 : 0,
              state_.steps + 1};
  } else if (mu() < 1e-13 * linalg::norm(iterate.point().x) * linalg::norm(iterate.point().s)) {
    step.dead_end = "rounding errors now exceed the proximity bound";
  } else if (state_.zeta < kFirstZeta * std::pow(kZetaGrowth, kRestarts)) {
    restart(iterate, kZetaGrowth * state_.zeta);  // Mansouri's Remark 5.2
  } else {
    step.dead_end =
        fmt::format("no solution lies within the bound X + S <= {:.0e} I of the scaled problem", state_.zeta);
  }
  return step;
}

}  // namespace krysdp::core
