#include "core/engines/path/methods/ip_pmm.hpp"

#include <algorithm>
#include <cmath>

namespace krysdp::core {
namespace {

constexpr double kRho = 10;  // of the start (3.5)
constexpr double kLeastSigma = 0.05;
constexpr double kLargestSigma = 0.5;
constexpr double kStepCut = 0.85;
constexpr double kLeastAlpha = 1e-8;
// K† and k† of section 5.
constexpr double kFarFromEstimates = 100;
constexpr Index kLongWithoutUpdate = 40;

}  // namespace

IpPmm::IpPmm(const Model& model)
    : model_(model),
      regularised_(model.a),
      map_(model.layout()),
      probe_(model.layout()),
      estimates_(model.a),
      direction_(model.a),
      trial_(model.a),
      primal_(model.b.size()),
      dual_(model.c.size()),
      target_(model.c.size()) {}

void IpPmm::start(Iterate& iterate, bool /*warm*/) {
  iterate.reset(kRho, kRho);
  initial_.measure(model_, iterate.point());  // −b̄ and −C̄
  estimates_ = iterate.point();
  initial_mu_ = kRho * kRho;
  radius_ = initial_mu_ * linalg::norm(iterate.point().x);
  sigma_ = kLargestSigma;
  since_update_ = 0;
}

// Leaves in primal_ and dual_ what the equations of (3.6) lack at a given μ, and returns its norm:
//     b + (μ/μ₀) b̄ − A X − weight (y − λ)   and   C + (μ/μ₀) C̄ − Aᵀy − S + weight (X − Ξ).
double IpPmm::misfit(const Point& point, const Residuals& residuals, double weight, double mu) {
  linalg::combine(1, residuals.primal, -mu / initial_mu_, initial_.primal, primal_);
  linalg::add(-weight, point.y, primal_);
  linalg::add(weight, estimates_.y, primal_);
  linalg::combine(1, residuals.dual, -mu / initial_mu_, initial_.dual, dual_);
  linalg::add(weight, point.x, dual_);
  linalg::add(-weight, estimates_.x, dual_);
  return std::hypot(linalg::norm(primal_), linalg::norm(dual_));
}

bool IpPmm::acceptable(const Iterate& iterate, double mu, double alpha) {
  const Point& point = iterate.point();
  linalg::combine(1, point.x, alpha, direction_.x, trial_.x);
  linalg::combine(1, point.y, alpha, direction_.y, trial_.y);
  linalg::combine(1, point.s, alpha, direction_.s, trial_.s);
  at_trial_.measure(model_, trial_);
  const double next = at_trial_.gap / model_.degree();
  if (!(next > 0 && next <= (1 - 0.01 * alpha) * mu)) return false;
  if (misfit(trial_, at_trial_, next, next) > radius_ * next / initial_mu_) return false;  // (3.6)
  const std::optional<Vector> products = probe_.products(point, direction_, alpha);
  if (!products) return false;
  double squares = 0;
  for (const double product : *products) squares += (product - next) * (product - next);
  return std::sqrt(squares) <= kCentrality * next;  // (3.6)
}

Proposal IpPmm::propose(const Iterate& iterate, const Residuals& residuals, NewtonSystem& system) {
  const Point& point = iterate.point();
  const double mu = residuals.gap / model_.degree();
  iterate.linearise(Symmetrisation::nesterov_todd, map_);
  iterate.target(map_, sigma_ * mu, nullptr, target_);
  misfit(point, residuals, sigma_ * mu, sigma_ * mu);  // the right-hand side of (3.8)
  // (3.9), shared between the two equations, and the rule ‖r‖ ≤ η X•S of the other methods.
  const double allowed = std::min(kLeastSigma * radius_ * mu / (4 * initial_mu_) / 4, 0.05 * residuals.gap);
  const SolveReport report = regularised_.solve(system, point, map_, mu, {primal_, dual_, target_},
                                                {{allowed, allowed}}, direction_);
  return {report, allowed / residuals.gap, &direction_, primal_, mu, allowed};
}

Move IpPmm::move(Iterate& iterate, const Residuals& residuals) {
  const Point& point = iterate.point();
  double alpha = 1;
  while (!acceptable(iterate, residuals.gap / model_.degree(), alpha)) {
    alpha *= kStepCut;
    if (alpha < kLeastAlpha) return {.dead_end = "no step stays in the neighbourhood of the central path"};
  }
  Move step{iterate.advance(direction_, {alpha, alpha})};
  sigma_ = alpha == 1 ? std::max(kLeastSigma, 0.7 * sigma_) : std::min(kLargestSigma, 1.5 * sigma_);

  const double next = at_trial_.gap / model_.degree();
  ++since_update_;
  if (misfit(point, at_trial_, 0, next) <= radius_ * next / initial_mu_) {
    estimates_ = point;
    since_update_ = 0;
  }
  linalg::add(-1, estimates_.x, trial_.x);
  linalg::add(-1, estimates_.y, trial_.y);
  const double distance = std::hypot(linalg::norm(trial_.x), linalg::norm(trial_.y));
  if (since_update_ >= kLongWithoutUpdate && distance > kFarFromEstimates) {
    step.dead_end =
        "the iterates leave the proximal estimates behind: there may be no KKT point, but no ray proves it";
  }
  return step;
}

}  // namespace krysdp::core
