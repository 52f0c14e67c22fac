#include "core/methods/predictor_corrector.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/tune.hpp"

namespace krysdp::core {

const double kLargestEta = TUNE("eta", 0.2);
PredictorCorrector::PredictorCorrector(const Model& model, double tolerance)
    : model_(model), tolerance_(tolerance), primal_goal_(tolerance / linalg::largest_magnitude(model.units.primal_error)), eta_(kLargestEta), scaling_(model.layout()), direction_(model.a), target_(model.c.size()) {}

const std::array<StepLengths, 4> kStarts{{{TUNE("x0", 10), TUNE("s0", 100)}, {10, 1e5}, {10, 1}, {1e4, 1e7}}};

void PredictorCorrector::start(Iterate& iterate, bool warm) {
  if (!warm) start_again(iterate);
}

bool PredictorCorrector::start_again(Iterate& iterate) {
  if (next_start_ == kStarts.size()) return false;
  const auto [primal, dual] = kStarts[next_start_++];
  iterate.reset(primal, dual);
  return true;
}

Accuracy PredictorCorrector::accuracy(const Iterate& iterate, const Residuals& residuals) const {
  const double harmless = std::min(0.1 * primal_goal_, 0.01 * residuals.gap / (1 + linalg::norm(iterate.point().y)));
  const double early = std::max(TUNE("early", 0.1) * eta_ / kLargestEta, TUNE("earlyr", 0.1) * residuals.primal_norm);
  return {.primal = eta_ * residuals.gap, .relative = TUNE("rel", 0.1), .primal_aim = early, .refined = std::max(0.01 * residuals.primal_norm, harmless), .may_project = TUNE("proj", 1) > 0, .patient = TUNE("pat", 0) > 0};
}

double PredictorCorrector::centring(const Iterate& iterate, const Residuals& residuals, StepLengths affine) const {
  const Point& point = iterate.point();
  const double gap = residuals.gap + affine.primal * linalg::dot(direction_.x, point.s) +
                     affine.dual * linalg::dot(point.x, direction_.s) +
                     affine.primal * affine.dual * linalg::dot(direction_.x, direction_.s);
  const double shortest = std::min(affine.primal, affine.dual);
  const double sigma = std::pow(std::clamp(gap / residuals.gap, 0.0, 1.0), std::max(1.0, 3 * shortest * shortest));
  const double lag = TUNE("guard", 1) * std::max((1 - affine.primal) * residuals.primal_norm, (1 - affine.dual) * residuals.dual_norm) / residuals.gap;
  return std::max(sigma, std::min(0.9, lag));
}

// The gap is closed and only the residuals are too large. A step that leaves X S alone removes them with one
// short solve, where a further iteration would need two long ones.
Step PredictorCorrector::finish(Iterate& iterate, const Residuals& residuals, NewtonSystem& system) {
  std::ranges::fill(target_, 0.0);
  const Accuracy accuracy{.primal = eta_ * residuals.gap, .relative = 1, .primal_aim = 0.5 * primal_goal_,
                          .dual_aim = 0.7 * tolerance_ / model_.units.dual_error, .may_project = true};
  Step step{system.solve({residuals.primal, residuals.dual, target_}, accuracy, direction_), eta_};
  if (!step.solve.accepted) return step;
  const StepLengths reach = iterate.reach(direction_, 1 / 0.95, 0.003);
  step.lengths = iterate.advance(direction_, {0.95 * reach.primal, 0.95 * reach.dual});
  return step;
}

Step PredictorCorrector::step(Iterate& iterate, const Residuals& residuals, NewtonSystem& system) {
  const Point& point = iterate.point();
  scaling_.update(iterate, system.symmetrisation());
  system.prepare({scaling_.map(), point.x, point.s});
  const double gap_goal = tolerance_ * (1 / model_.units.objective + std::abs(residuals.primal_objective) + std::abs(residuals.dual_objective));
  const bool closed = residuals.gap < 0.9 * gap_goal && system.name() != Newton::exact && TUNE("fin", 1);
  finishing_ = closed && !finishing_;
  if (finishing_) return finish(iterate, residuals, system);

  const bool dual_feasible = residuals.dual_norm <= 1e-15 * linalg::norm(point.s);
  Equations equations{residuals.primal, dual_feasible ? View() : View(residuals.dual), target_};
  if (residuals.gap > TUNE("midgap", 1e-3) && system.name() == Newton::split) eta_ = std::min(eta_, TUNE("mideta", 0.03));
  const Accuracy fine = accuracy(iterate, residuals);

  linalg::scale(-1, point.x, target_);
  const double loose = system.name() == Newton::split ? TUNE("looses", 5) : TUNE("loose", 2);
  const SolveReport predictor = system.solve(equations, {.primal = loose * fine.primal, .relative = system.name() == Newton::split ? TUNE("prel", 0.1) : 0.2, .primal_aim = loose * fine.primal_aim, .may_project = true}, direction_);
  if (!predictor.accepted) return {predictor};
  const StepLengths affine = iterate.reach(direction_, 1, 0.02);
  const double sigma = centring(iterate, residuals, affine);

  scaling_.target(sigma * residuals.gap / model_.order(), &direction_, target_);
  if (residuals.primal_norm < TUNE("keep", 3e-4) * residuals.gap && system.name() == Newton::exact) {
    primal_ = residuals.primal;
    linalg::scale(1 - sigma, primal_, primal_);
    equations.primal = primal_;
  }
  Step step{system.solve(equations, fine, direction_), eta_};
  step.solve.steps += predictor.steps;
  if (!step.solve.accepted) return step;
  const double fraction = TUNE("f0", 0.9) + TUNE("f1", 0.09) * std::min(affine.primal, affine.dual);
  const StepLengths reach = iterate.reach(direction_, 1 / fraction, 0.003);
  step.lengths = iterate.advance(direction_, {fraction * reach.primal, fraction * reach.dual});
  const double shortest = std::min(step.lengths.primal, step.lengths.dual);
  if (system.name() != Newton::exact) {
    if (shortest < TUNE("short", 0.5)) eta_ = std::max(TUNE("etamin", 1e-3), eta_ / TUNE("down", 3));
    if (shortest > TUNE("long", 0.8)) eta_ = std::min(kLargestEta, TUNE("up", 1.5) * eta_);
  }
  TRACE("   aff %.2f %.2f sigma %.1e rp %.1e rd %.1e gap %.1e eta %.1e |x| %.1e |y| %.1e |s| %.1e\n", affine.primal, affine.dual, sigma, residuals.primal_norm, residuals.dual_norm, residuals.gap, eta_, linalg::norm(point.x), linalg::norm(point.y), linalg::norm(point.s));
  return step;
}

}  // namespace krysdp::core
