#include "core/engines/path/methods/predictor_corrector.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace krysdp::core {
namespace {

// In the norm of D⁻¹, a step's own change of X S is about √(X•S). An error in it aims at the first share of
// √μ, and is bounded by the second of that root. The few eigenvalues more leave room in a tiny problem.
constexpr double kCentringAim = 0.3;
constexpr double kCentringBound = 0.5;
constexpr double kSpareDegree = 8;

// The forcing term η of (3.2). It falls after a short step and recovers after a long one.
constexpr double kLargestEta = 0.2;
constexpr double kSmallestEta = 1e-3;
constexpr double kEtaChange = 3;
// Above this gap, infeasibility that a solve leaves may be impossible to remove later, so it has to be
// patient.
constexpr double kMiddleGap = 1e-3;
// There the split system has small eigenvalues, and infeasibility that is left along them stays.
constexpr double kPatientSplitEta = 0.03;

// The dual residual of a direction may be this share of the gap. A degenerate problem cannot shed a larger
// one later.
constexpr double kDualLag = 0.05;

constexpr double kLongStep = 0.7;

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

PredictorCorrector::Kind PredictorCorrector::next_kind(const Residuals& residuals,
                                                       const Traits& traits) const {
  if (kind_ == Kind::centring) return kind_;
  if (kind_ != Kind::residuals && residuals.gap < final_gap(residuals)) return Kind::residuals;
  return traits.grade >= Traits::Grade::factored && residuals.gap > 0 ? Kind::embedded : Kind::matrix_free;
}

Proposal PredictorCorrector::propose(const Iterate& iterate, const Residuals& residuals,
                                     NewtonSystem& system) {
  // The equation of AHO, as the split system takes it, is a good model only near the path: after a long step.
  const Traits traits = system.traits();
  const bool is_split = traits.symmetrisation == Symmetrisation::aho;
  is_aho_ = is_split && last_length_ > kLongStep;
  iterate.linearise(is_split && !is_aho_ ? Symmetrisation::nesterov_todd : traits.symmetrisation, map_);
  system.prepare({map_, iterate.point().x, iterate.point().s});
  if (is_split && residuals.gap > kMiddleGap) eta_ = std::min(eta_, kPatientSplitEta);
  kind_ = next_kind(residuals, traits);
  adapts_eta_ = kind_ == Kind::matrix_free && traits.grade == Traits::Grade::approximate;
  step_ = {};
  if (kind_ != Kind::embedded) embedding_.hold();
  const At at{iterate, residuals, system, corrector_accuracy(iterate.point(), residuals)};
  switch (kind_) {
    case Kind::embedded:
      return embedded_step(at);
    case Kind::matrix_free:
      return matrix_free_step(at);
    case Kind::residuals:
      return residual_step(at);
    case Kind::centring:
      break;
  }
  return centring_step(at);
}

Proposal PredictorCorrector::matrix_free_step(const At& at) {
  const Residuals& residuals = at.residuals;
  StepLengths affine{};
  const SolveReport predictor = predict(at, affine);
  if (!predictor.accepted) return {predictor};
  // The guard, after (2.13) and (2.14): the gap may not be aimed below the infeasibility that will remain.
  const double remaining =
      std::max((1 - affine.primal) * residuals.primal_norm, (1 - affine.dual) * residuals.dual_norm);
  const Aim aim{
      residuals.gap / model_.degree(),
      residuals.gap > 0 ? std::max(centring(at, affine, 1), std::min(0.9, remaining / residuals.gap)) : 0};
  at.iterate.target(map_, aim.sigma * aim.mu, &direction_, target_);
  SolveReport corrector = correct(at, aim, 0);
  corrector.steps += predictor.steps;
  return proposal(at, corrector);
}

// The gap is closed and only the residuals are too large. A step that leaves X S alone removes them with one
// short solve, where a further iteration would need two long ones, and would make M worse.
Proposal PredictorCorrector::residual_step(const At& at) {
  std::ranges::fill(target_, 0.0);
  fraction_ = 0.95;
  return proposal(
      at, solve(at, 1,
                {at.accuracy.bounds,
                 {0.5 * primal_goal_, 0.7 * tolerance_ / model_.units.dual_error, at.accuracy.aims.centring},
                 0.1 * primal_goal_,
                 Accuracy::Care::quick}));
}

Proposal PredictorCorrector::centring_step(const At& at) {
  at.iterate.target(map_, at.residuals.gap / model_.degree(), nullptr, target_);
  fraction_ = 0.9;
  return proposal(at, solve(at, 1, at.accuracy));
}

Proposal PredictorCorrector::proposal(const At& at, const SolveReport& report) {
  return {report, eta_, &direction_, primal_, 0, at.accuracy.bounds.dual, at.accuracy.bounds.centring};
}

// Solves for the target and this multiple of the residuals. Free variables have no equation of
// complementarity, and their S stays zero.
SolveReport PredictorCorrector::solve(const At& at, double weight, const Accuracy& accuracy) {
  linalg::scale(weight, at.residuals.primal, primal_);
  model_.layout().clear_free(target_);
  const SolveReport report = at.system.solve(
      {primal_, at.residuals.dual_norm > 0 ? View(at.residuals.dual) : View(), target_, weight}, accuracy,
      direction_);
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

// The predictor only sizes σ and the second-order term. But it has no centring term: what it cannot remove is
// true infeasibility, so a rough solve is always patient.
Accuracy PredictorCorrector::rough(Accuracy accuracy) {
  accuracy.bounds.dual = accuracy.bounds.centring = kInfinity;
  accuracy.negligible = accuracy.bounds.primal;
  accuracy.care = Accuracy::Care::rough;
  return accuracy;
}

SolveReport PredictorCorrector::predict(const At& at, StepLengths& affine) {
  const Point& point = at.iterate.point();
  linalg::scale(-1, point.x, target_);
  if (is_aho_) at.iterate.target(map_, 0, nullptr, target_);
  step_ = embedding_.step(point, 1, 0, target_);
  const SolveReport report = solve(at, 1 + step_.tau, rough(at.accuracy));
  if (!report.accepted) return report;
  add_point(step_.tau, point);
  affine = reach(at.iterate, 1, kRoughReach);
  fraction_ = 0.9 + 0.09 * std::min(affine.primal, affine.dual);  // Toh, Todd and Tütüncü (1999)
  return report;
}

// Solves for the target, with `product` as the second-order term of τ κ.
SolveReport PredictorCorrector::correct(const At& at, Aim aim, double product) {
  // Residuals that fall faster than the gap make X or y grow where the other side has no interior.
  const double share = at.system.traits().grade >= Traits::Grade::restoring ? 1 - aim.sigma : 1;
  step_ = embedding_.step(at.iterate.point(), share, aim.sigma * aim.mu - product, target_);
  return solve(at, share + step_.tau, at.accuracy);
}

StepLengths PredictorCorrector::reach_of_corrector(const Iterate& iterate, double tolerance) {
  add_point(step_.tau, iterate.point());
  const StepLengths most = reach(iterate, 1 / fraction_, tolerance);
  add_point(-step_.tau, iterate.point());
  return {fraction_ * most.primal, fraction_ * most.dual};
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
  // A step that may close the gap is the last only if it leaves a residual within the tolerance too.
  const double last = residuals.gap < 50 * final_gap(residuals) ? 0.5 * primal_goal_ : kInfinity;
  const double mu = residuals.gap / model_.degree();
  return {
      .bounds = {eta_ * residuals.gap,  // (3.2)
                 std::max(kDualLag * residuals.gap, residuals.dual_norm),
                 kCentringBound * std::sqrt(residuals.gap + kSpareDegree * mu)},
      .aims = {std::min({early, last, 5 * eta_ * gap_equivalent}), kInfinity, kCentringAim * std::sqrt(mu)},
      .negligible = std::max(0.01 * residuals.primal_norm, harmless),
      .care = residuals.gap > kMiddleGap ? Accuracy::Care::patient : Accuracy::Care::quick};
}

double PredictorCorrector::centring(const At& at, StepLengths affine, double least_power) const {
  const Point& point = at.iterate.point();
  const auto [primal, dual, both] = linalg::sum_pieces<3>(std::ssize(point.x), [&](Index begin, Index end) {
    const auto dot = [&](View a, View b) {
      return linalg::serial_dot(end - begin, a.data() + begin, b.data() + begin);
    };
    return std::array{dot(direction_.x, point.s), dot(point.x, direction_.s),
                      dot(direction_.x, direction_.s)};
  });
  const double gap =
      at.residuals.gap + affine.primal * primal + affine.dual * dual + affine.primal * affine.dual * both;
  const double shortest = std::min(affine.primal, affine.dual);
  return std::pow(std::clamp(gap / at.residuals.gap, 0.0, 1.0),
                  std::max(least_power, 3 * shortest * shortest));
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
