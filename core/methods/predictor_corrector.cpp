#include "core/methods/predictor_corrector.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/tune.hpp"

namespace krysdp::core {

PredictorCorrector::PredictorCorrector(const Model& model, double tolerance)
    : model_(model), tolerance_(tolerance), scaling_(model.layout()), direction_(model.a), target_(model.c.size()) {}

void PredictorCorrector::start(Iterate& iterate, bool warm) {
  if (!warm) iterate.reset(TUNE("x0", 10), TUNE("s0", 10));
}

Accuracy PredictorCorrector::accuracy(const Iterate& iterate, const Residuals& residuals, double eta) const {
  const double harmless = std::min(0.1 * tolerance_ / linalg::largest_magnitude(model_.units.primal_error),
                                   TUNE("ygap", 0.01) * residuals.gap / (1 + linalg::norm(iterate.point().y)));
  return {.primal = eta * residuals.gap, .wanted = std::max(0.01 * residuals.primal_norm, harmless), .relative = TUNE("rel", 0.1)};
}

double PredictorCorrector::centring(const Iterate& iterate, const Residuals& residuals, StepLengths affine) const {
  const Point& point = iterate.point();
  const double gap = residuals.gap + affine.primal * linalg::dot(direction_.x, point.s) +
                     affine.dual * linalg::dot(point.x, direction_.s) +
                     affine.primal * affine.dual * linalg::dot(direction_.x, direction_.s);
  const double shortest = std::min(affine.primal, affine.dual);
  const double sigma = std::pow(std::clamp(gap / residuals.gap, 0.0, 1.0), std::max(TUNE("emin", 1), 3 * shortest * shortest));
  const double lag = TUNE("guard", 0) * std::max((1 - affine.primal) * residuals.primal_norm, (1 - affine.dual) * residuals.dual_norm) / residuals.gap;
  return std::max({sigma, std::min(0.9, lag), TUNE("smin", 0)});
}

Step PredictorCorrector::step(Iterate& iterate, const Residuals& residuals, NewtonSystem& system) {
  const Point& point = iterate.point();
  scaling_.update(iterate, TUNE("nt", 0) ? Symmetrisation::nesterov_todd : TUNE("hkm", 0) && system.name() != Newton::split ? Symmetrisation::hkm : system.symmetrisation());
  system.prepare({scaling_.map(), point.x, point.s});
  const bool dual_feasible = residuals.dual_norm <= 1e-15 * linalg::norm(point.s);
  const Equations equations{residuals.primal, dual_feasible ? View() : View(residuals.dual), target_};
  const double eta = system.name() == Newton::split ? TUNE("etas", 0.2) : TUNE("eta", 0.2);
  const Accuracy fine = accuracy(iterate, residuals, eta);

  linalg::scale(-1, point.x, target_);
  const double loose = TUNE("loose", 2);
  const SolveReport predictor = system.solve(equations, {.primal = loose * fine.primal, .relative = loose * fine.relative}, direction_);
  if (!predictor.accepted) return {predictor};
  const StepLengths affine = iterate.reach(direction_, 1, 0.02);
  const double sigma = centring(iterate, residuals, affine);

  scaling_.target(sigma * residuals.gap / model_.order(), &direction_, target_);
  Equations second = equations;
  if (TUNE("keep", 0)) {
    primal_ = residuals.primal;
    linalg::scale(1 - sigma, primal_, primal_);
    second.primal = primal_;
  }
  Step step{system.solve(second, fine, direction_), eta};
  step.solve.steps += predictor.steps;
  if (!step.solve.accepted) return step;
  const double fraction = TUNE("f0", 0.9) + TUNE("f1", 0.09) * std::min(affine.primal, affine.dual);
  const StepLengths reach = iterate.reach(direction_, 1 / fraction, 0.003);
  step.lengths = iterate.advance(direction_, {fraction * reach.primal, fraction * reach.dual});
  TRACE("   aff %.2f %.2f sigma %.1e rp %.1e rd %.1e |x| %.1e |y| %.1e |s| %.1e\n", affine.primal, affine.dual, sigma, residuals.primal_norm, residuals.dual_norm, linalg::norm(point.x), linalg::norm(point.y), linalg::norm(point.s));
  return step;
}

}  // namespace krysdp::core
