#include "core/path/methods/predictor_corrector.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace krysdp::core {
namespace {

constexpr double kCentringError = 0.3;  // of the complementarity that a step aims for, in the scaled norm

// The forcing term η of (3.2). It falls after a short step and recovers after a long one.
constexpr double kLargestEta = 0.2;
constexpr double kSmallestEta = 1e-3;
constexpr double kEtaChange = 3;
// Above this gap, infeasibility that a solve leaves may be impossible to remove later, so it has to be
// patient.
constexpr double kMiddleGap = 1e-3;

// The dual residual of a direction may be this share of the gap. A degenerate problem cannot shed a larger
// one later.
constexpr double kDualLag = 0.05;

constexpr double kLongStep = 0.7;

// Further correctors may take this share of the work of the set-up, with the dense products that each adds to
// its solve. Each one that is allowed raises the power of σ.
constexpr double kRepeatsShare = 0.5;
constexpr double kCorrectorProducts = 5;
constexpr double kMostRepeats = 6;
constexpr double kRepeatPower = 0.2;

// Relative accuracies of the Lanczos step lengths.
constexpr double kRoughReach = 0.02;
constexpr double kFineReach = 0.003;

// The start, as multiples of I on the scaled model, for blocks up to this order. The embedding gains by a
// large S, and by a start that grows with the order. Krylov steps alone do not: they would leave larger
// residuals at first.
constexpr double kPrimalStart = 1;
constexpr double kDualStart = 10;
constexpr double kStartOrder = 10;

}  // namespace

PredictorCorrector::PredictorCorrector(const Model& model, const Options& options)
    : model_(model),
      tolerance_(options.tolerance),
      dual_start_(options.newton == Newton::automatic || options.newton == Newton::exact ? kDualStart : 1),
      primal_goal_(tolerance_ / linalg::largest_magnitude(model.units.primal_error)),
      eta_(kLargestEta),
      map_(model.layout()),
      direction_(model.a),
      target_(model.c.size()),
      primal_(model.b.size()) {}

// The optimum of a nearby problem has a gap far below its residuals, and no step could leave it. A blend with
// the usual start is well centred, and has that start's kind of residuals (Skajaa, Andersen and Ye 2013).
void PredictorCorrector::start(Iterate& iterate, bool warm) {
  constexpr double kWarmGap = 10;  // the factor by which the gap is too low, and is then made too high
  if (!warm) {
    const double order = dual_start_ > 1 ? static_cast<double>(model_.layout().largest_stride()) : 0;
    const double size = std::max(1.0, order / kStartOrder);
    return iterate.reset(size * kPrimalStart, size * dual_start_);
  }
  Point point = iterate.point();
  Residuals residuals;
  residuals.measure(model_, point);
  const Errors errors = estimate_errors(model_.units, residuals);
  if (errors.dimacs[5] >= std::max(errors.dimacs[0], errors.dimacs[2]) / kWarmGap) return;
  Point usual(model_.a);
  model_.layout().add_identity(kPrimalStart, usual.x);
  model_.layout().add_identity(dual_start_, usual.s);
  const double gap = kWarmGap * errors.worst() *
                     model_.units.gap_unit(residuals.primal_objective, residuals.dual_objective) /
                     model_.units.objective;
  const double mixed = linalg::dot(point.x, usual.s) + linalg::dot(point.s, usual.x);
  const double share = mixed > 2 * gap ? gap / mixed : 0.5;
  linalg::combine(1 - share, point.x, share, usual.x, point.x);
  linalg::combine(1 - share, point.s, share, usual.s, point.s);
  linalg::scale(1 - share, point.y, point.y);
  iterate.reset(std::move(point));
}

Proposal PredictorCorrector::propose(const Iterate& iterate, const Residuals& residuals,
                                     NewtonSystem& system) {
  // The equation of AHO, as the split system takes it, is a good model only near the path: after a long step.
  const Symmetrisation kind = system.symmetrisation();
  is_aho_ = kind == Symmetrisation::aho && last_length_ > kLongStep;
  iterate.linearise(kind == Symmetrisation::aho && !is_aho_ ? Symmetrisation::nesterov_todd : kind, map_);
  system.prepare({map_, iterate.point().x, iterate.point().s});
  step_ = {};
  const bool embeds = system.has_cheap_solves() && !holds_gap_ && residuals.gap > 0;
  if (!embeds) embedding_.hold();
  if (holds_gap_) {
    iterate.target(map_, residuals.gap / model_.degree(), nullptr, target_);
    fraction_ = 0.9;
    return {solve(residuals, 1, corrector_accuracy(iterate.point(), residuals), system), eta_, &direction_,
            primal_};
  }
  if (residuals.gap > kMiddleGap) eta_ = std::min(eta_, system.patient_eta());
  removed_residuals_ = !removed_residuals_ && residuals.gap < final_gap(residuals);
  adapts_eta_ = !removed_residuals_ && !system.meets_primal_equations();
  return removed_residuals_ ? remove_residuals(residuals, system)
                            : predict_and_correct(iterate, residuals, embeds, system);
}

// Solves for the target and this multiple of the residuals. Free variables have no equation of
// complementarity, and their S stays zero.
SolveReport PredictorCorrector::solve(const Residuals& residuals, double weight, const Accuracy& accuracy,
                                      NewtonSystem& system) {
  linalg::scale(weight, residuals.primal, primal_);
  model_.layout().clear_free(target_);
  const SolveReport report =
      system.solve({primal_, residuals.dual_norm > 0 ? View(residuals.dual) : View(), target_, weight},
                   accuracy, direction_);
  model_.layout().clear_free(direction_.s);
  return report;
}

// Changes between the direction of the embedding and that of its normalised point.
void PredictorCorrector::add_point(double factor, const Point& point) {
  if (factor == 0) return;
  linalg::add(factor, point.x, direction_.x);
  linalg::add(factor, point.s, direction_.s);
}

StepLengths PredictorCorrector::reach(const Iterate& iterate, double limit, double tolerance) const {
  const StepLengths lengths = iterate.reach(direction_, embedding_.reach(step_, limit), tolerance);
  const double shortest = std::min(lengths.primal, lengths.dual);
  // Unequal lengths give the two sides different values of τ, which matters where it falls fast.
  return step_.tau < -0.1 ? StepLengths{shortest, shortest} : lengths;
}

Proposal PredictorCorrector::predict_and_correct(const Iterate& iterate, const Residuals& residuals,
                                                 bool embeds, NewtonSystem& system) {
  const Point& point = iterate.point();
  const Accuracy accuracy = corrector_accuracy(point, residuals);
  // The predictor only sizes σ and the second-order term. But it has no centring term: what it cannot remove
  // is true infeasibility, so it is always patient.
  const Accuracy rough{.primal = accuracy.primal,
                       .primal_aim = accuracy.primal_aim,
                       .may_project = true,
                       .centring_error = accuracy.centring_error,
                       .rough = true};
  Index steps = 0;
  const double setup = system.effort().spent;
  if (embeds) {
    std::ranges::fill(target_, 0.0);
    const SolveReport adjoint =
        system.solve({residuals.primal, residuals.dual, target_, -1}, rough, direction_);
    if (!adjoint.accepted) return {adjoint};
    steps = adjoint.steps;
    model_.layout().clear_free(direction_.s);
    embedding_.linearise(point, residuals, model_.degree(), direction_);
  }

  linalg::scale(-1, point.x, target_);
  if (is_aho_) iterate.target(map_, 0, nullptr, target_);
  step_ = embedding_.step(point, 1, 0, target_);
  const double before = system.effort().spent;
  const SolveReport predictor = solve(residuals, 1 + step_.tau, rough, system);
  if (!predictor.accepted) return {predictor};
  add_point(step_.tau, point);
  const StepLengths affine = reach(iterate, 1, kRoughReach);
  const double each = system.effort().spent - before +
                      kCorrectorProducts * (model_.layout().product_work() + model_.a.work());
  const int repeats = embeds ? static_cast<int>(std::min(kMostRepeats, kRepeatsShare * setup / each)) : 0;
  const Aim aim{(residuals.gap + embedding_.kappa()) / (model_.degree() + (embedding_.is_active() ? 1 : 0)),
                std::pow(centring(point, residuals, affine), 1 + kRepeatPower * repeats), accuracy};
  fraction_ = 0.9 + 0.09 * std::min(affine.primal, affine.dual);  // Toh, Todd and Tütüncü (1999)
  iterate.target(map_, aim.sigma * aim.mu, &direction_, target_);
  const double predicted = system.effort().spent;
  SolveReport corrector = correct(iterate, residuals, aim, step_.tau * step_.kappa, system);
  corrector.steps += steps + predictor.steps;
  // A corrector that needed refinement may be much dearer than the predictor.
  const double affordable = kRepeatsShare * setup / (system.effort().spent - predicted);
  if (const int most = static_cast<int>(std::min<double>(repeats, affordable));
      corrector.accepted && most > 0)
    corrector.steps += correct_again(iterate, residuals, aim, most, system);
  return {corrector, eta_, &direction_, primal_};
}

// Solves for the target, with `product` as the second-order term of τ κ.
SolveReport PredictorCorrector::correct(const Iterate& iterate, const Residuals& residuals, const Aim& aim,
                                        double product, NewtonSystem& system) {
  // Residuals that fall faster than the gap make X or y grow where the other side has no interior.
  const double share = system.meets_primal_equations() ? 1 - aim.sigma : 1;
  step_ = embedding_.step(iterate.point(), share, aim.sigma * aim.mu - product, target_);
  return solve(residuals, share + step_.tau, aim.accuracy, system);
}

StepLengths PredictorCorrector::reach_of_corrector(const Iterate& iterate, double tolerance) {
  add_point(step_.tau, iterate.point());
  const StepLengths most = reach(iterate, 1 / fraction_, tolerance);
  add_point(-step_.tau, iterate.point());
  return {fraction_ * most.primal, fraction_ * most.dual};
}

// A step α ends on the path if R_c has α times the direction's own second-order term. Each corrector takes
// that term from the one before, for a step a little longer than that reached. Where this overshoots, a blend
// of the two directions is tried, as by Colombo and Gondzio (2008). Returns the Krylov steps.
Index PredictorCorrector::correct_again(const Iterate& iterate, const Residuals& residuals, const Aim& aim,
                                        int most, NewtonSystem& system) {
  constexpr double kStretch = 0.25;  // of the step aimed at, beyond the one reached
  constexpr double kBlend = 1.0 / 3;
  constexpr double kFullStep = 0.98;
  constexpr double kLeastGain = 0.97;
  const Point& point = iterate.point();
  if (!last_direction_) last_direction_.emplace(model_.a);
  Point& last = *last_direction_;
  StepLengths lengths{};
  // About the share of the gap that a step would leave.
  const auto measure = [&] {
    lengths = reach_of_corrector(iterate, kRoughReach / 2);
    return 1 - (1 - aim.sigma) * (lengths.primal + lengths.dual + std::min(lengths.primal, lengths.dual)) / 3;
  };
  Index steps = 0;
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
    const SolveReport report = correct(iterate, residuals, aim, length * step_.tau * step_.kappa, system);
    steps += report.steps;
    const double before = std::exchange(left, report.accepted ? measure() : kInfinity);
    if (report.accepted && left > kLeastGain * before) {
      keep(kBlend);
      left = measure();
    }
    if (left >= before) keep(0);
    if (left > kLeastGain * before) break;
  }
  return steps;
}

// The gap is closed and only the residuals are too large. A step that leaves X S alone removes them with one
// short solve, where a further iteration would need two long ones, and would make M worse.
Proposal PredictorCorrector::remove_residuals(const Residuals& residuals, NewtonSystem& system) {
  std::ranges::fill(target_, 0.0);
  embedding_.hold();
  const Accuracy accuracy{.primal = eta_ * residuals.gap,
                          .relative = 1,
                          .primal_aim = 0.5 * primal_goal_,
                          .dual_aim = 0.7 * tolerance_ / model_.units.dual_error,
                          .refined = 0.1 * std::min(primal_goal_, residuals.primal_norm),
                          .may_project = true,
                          .patient = false};
  fraction_ = 0.95;
  return {solve(residuals, 1, accuracy, system), eta_, &direction_, primal_};
}

// The largest gap that meets the tolerance, with a margin.
double PredictorCorrector::final_gap(const Residuals& residuals) const {
  const Units& units = model_.units;
  return 0.9 * tolerance_ * units.gap_unit(residuals.primal_objective, residuals.dual_objective) /
         units.objective;
}

Accuracy PredictorCorrector::corrector_accuracy(const Point& point, const Residuals& residuals) const {
  // This much residual moves the objectives, through y·r, as far as the gap itself.
  const double size = 1 + linalg::norm(point.y);
  const double gap_equivalent = residuals.gap / size;
  const double harmless =
      std::min(0.1 * primal_goal_, 0.01 * std::max(residuals.gap, final_gap(residuals)) / size);
  // While X•S is huge, (3.2) allows errors far larger than the unit vector b itself.
  const double early = std::max(0.05 * eta_, 0.1 * residuals.primal_norm);
  return {.primal = eta_ * residuals.gap,  // (3.2)
          .dual = std::max(kDualLag * residuals.gap, residuals.dual_norm),
          .primal_aim = std::min(early, 5 * eta_ * gap_equivalent),
          .refined = std::max(0.01 * residuals.primal_norm, harmless),
          .bearable = std::max(0.3 * residuals.primal_norm, 3 * harmless),
          .may_project = true,
          .patient = residuals.gap > kMiddleGap,
          .centring_error = kCentringError * std::sqrt(residuals.gap / model_.degree())};
}

double PredictorCorrector::centring(const Point& point, const Residuals& residuals,
                                    StepLengths affine) const {
  if (residuals.gap == 0) return 0;  // all variables are free
  const double gap = residuals.gap + affine.primal * linalg::dot(direction_.x, point.s) +
                     affine.dual * linalg::dot(point.x, direction_.s) +
                     affine.primal * affine.dual * linalg::dot(direction_.x, direction_.s);
  const double shortest = std::min(affine.primal, affine.dual);
  const double least_power = embedding_.is_active() ? 2 : 1;
  const double sigma =
      std::pow(std::clamp(gap / residuals.gap, 0.0, 1.0), std::max(least_power, 3 * shortest * shortest));
  if (embedding_.is_active()) return sigma;
  // The guard, after (2.13) and (2.14): the gap may not be aimed below the infeasibility that will remain.
  const double remaining =
      std::max((1 - affine.primal) * residuals.primal_norm, (1 - affine.dual) * residuals.dual_norm);
  return std::max(sigma, std::min(0.9, remaining / residuals.gap));
}

Move PredictorCorrector::move(Iterate& iterate, const Residuals& /*residuals*/) {
  const StepLengths most = reach_of_corrector(iterate, kFineReach);
  // A step α of the embedding is one of α / (1 + α Δτ) for the normalised point.
  const auto convert = [](StepLengths lengths, double tau) {
    return StepLengths{lengths.primal / (1 + lengths.primal * tau), lengths.dual / (1 + lengths.dual * tau)};
  };
  const StepLengths lengths = convert(iterate.advance(direction_, convert(most, step_.tau)), -step_.tau);
  embedding_.move(step_, std::min(lengths.primal, lengths.dual));
  const double shortest = std::min(lengths.primal, lengths.dual);
  last_length_ = shortest;
  if (adapts_eta_ && shortest < 0.5) eta_ = std::max(kSmallestEta, eta_ / kEtaChange);
  if (adapts_eta_ && shortest > 0.8) eta_ = std::min(kLargestEta, eta_ * kEtaChange);
  return {lengths};
}

}  // namespace krysdp::core
