// The step of the predictor-corrector method with a factor of M: in the self-dual embedding, with as many
// correctors as the factor is worth.
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/engines/path/methods/predictor_corrector.hpp"

namespace krysdp::core {
namespace {

// Further correctors may take this share of the work of the set-up, with the dense products that each adds to
// its solve. Each one that is allowed raises the power of σ.
constexpr double kRepeatsShare = 0.5;
constexpr double kCorrectorProducts = 5;
constexpr double kMostRepeats = 6;
constexpr double kRepeatPower = 0.2;

}  // namespace

Proposal PredictorCorrector::embedded_step(const At& at) {
  const Residuals& residuals = at.residuals;
  const auto spent = [&] { return at.system.effort().spent; };
  const double setup = spent();
  std::ranges::fill(target_, 0.0);
  const SolveReport adjoint =
      at.system.solve({residuals.primal, residuals.dual, target_, -1}, rough(at.accuracy), direction_);
  if (!adjoint.accepted) return {adjoint};
  model_.layout().clear_free(direction_.s);
  embedding_.linearise(at.iterate.point(), residuals, model_.degree(), direction_);

  const double before = spent();
  StepLengths affine{};
  const SolveReport predictor = predict(at, affine);
  if (!predictor.accepted) return {predictor};
  const double predicted = spent();
  const double each =
      predicted - before + kCorrectorProducts * (model_.layout().product_work() + model_.a.work());
  const int repeats = static_cast<int>(std::min(kMostRepeats, kRepeatsShare * setup / each));
  const Aim aim{(residuals.gap + embedding_.kappa()) / (model_.degree() + 1),
                std::pow(centring(at, affine, 2), 1 + kRepeatPower * repeats)};
  at.iterate.target(map_, aim.sigma * aim.mu, &direction_, target_);
  SolveReport corrector = correct(at, aim, step_.tau * step_.kappa);
  corrector.steps += adjoint.steps + predictor.steps;
  // A corrector that needed refinement may be much dearer than the predictor.
  const int most = static_cast<int>(std::min<double>(repeats, kRepeatsShare * setup / (spent() - predicted)));
  if (corrector.accepted && most > 0) correct_again(at, aim, most, corrector);
  return proposal(at, corrector);
}

// A step α ends on the path if R_c has α times the direction's own second-order term. Each corrector takes
// that term from the one before, for a step a little longer than that reached. Where this overshoots, a blend
// of the two directions is tried, as by Colombo and Gondzio (2008).
void PredictorCorrector::correct_again(const At& at, Aim aim, int most, SolveReport& total) {
  constexpr double kStretch = 0.25;  // of the step aimed at, beyond the one reached
  constexpr double kBlend = 1.0 / 3;
  constexpr double kFullStep = 0.98;
  constexpr double kLeastGain = 0.97;
  const Point& point = at.iterate.point();
  if (!last_direction_) last_direction_.emplace(model_.a);
  Point& last = *last_direction_;
  StepLengths lengths{};
  // About the share of the gap that a step would leave.
  const auto measure = [&] {
    lengths = reach_of_corrector(at.iterate, kRoughReach / 2);
    return 1 - (1 - aim.sigma) * (lengths.primal + lengths.dual + std::min(lengths.primal, lengths.dual)) / 3;
  };
  for (double left = measure(); most > 0 && std::min(lengths.primal, lengths.dual) < kFullStep; --most) {
    const double length = std::min(1.0, (lengths.primal + lengths.dual) / 2 + kStretch);
    const Embedding::Step last_step = step_;
    const Vector last_primal = primal_;
    const auto keep = [&](double share) {
      linalg::combine(share, direction_.x, 1 - share, last.x, direction_.x);
      linalg::combine(share, direction_.y, 1 - share, last.y, direction_.y);
      linalg::combine(share, direction_.s, 1 - share, last.s, direction_.s);
      linalg::combine(share, primal_, 1 - share, last_primal, primal_);
      step_ = {std::lerp(last_step.tau, step_.tau, share), std::lerp(last_step.kappa, step_.kappa, share)};
    };
    std::swap(direction_, last);
    linalg::combine(length, last.x, length * step_.tau, point.x, direction_.x);
    linalg::combine(1, last.s, step_.tau, point.s, direction_.s);
    map_.centre(aim.sigma * aim.mu, direction_.x, direction_.s, false, target_);
    linalg::add(-1, point.x, target_);
    const SolveReport report = correct(at, aim, length * step_.tau * step_.kappa);
    total.steps += report.steps;
    if (report.accepted) total.left.centring = std::max(total.left.centring, report.left.centring);
    const double before = std::exchange(left, report.accepted ? measure() : kInfinity);
    if (report.accepted && left > kLeastGain * before) {
      keep(kBlend);
      left = measure();
    }
    if (left >= before) keep(0);
    if (left > kLeastGain * before) break;
  }
}

}  // namespace krysdp::core
