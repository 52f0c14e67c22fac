#include "core/newton/schur_system.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "linalg/dense/dense.hpp"

namespace krysdp::core {
namespace {

constexpr int kMostSchurRounds = 6;
// The centring error of a predictor may be this many times that asked. So may a corrector's, once the steps
// cost so much that more and shorter iterations are the cheaper way.
constexpr double kLoosest = 3;
// A factor in single precision restores the primal equations only roughly. This share of the aim may be left.
constexpr double kLeftOver = 0.1;
constexpr double kDearIteration = 20;  // times the work of the scaling
// Refinement takes between these many steps, as far as this much work allows.
constexpr double kLeastRefinement = 3;
constexpr double kMostRefinement = 30;
constexpr double kRefinementWork = 1e11;
// A direct solve turns to more digits if it leaves this many times what is negligible.
constexpr double kBearable = 10;
constexpr Index kAnySteps = std::numeric_limits<Index>::max();

}  // namespace

// One solve under way. residual_ belongs to direction.y.
struct SchurSystem::Task {
  const Equations& equations;
  Accuracy accuracy;
  Point& direction;
  bool recovered = false;  // ΔX and ΔS belong to it too, and the residual is the true one
  SolveReport report{};
};

SchurSystem::SchurSystem(const linalg::ConstraintMap& a, krylov::Algorithm algorithm, Context& context,
                         double bytes)
    : NewtonSystem(a, context, bytes),
      algorithm_(algorithm),
      product_(a),
      solver_(a.count(), true),
      h_(a.count()),
      residual_(h_),
      correction_(h_),
      spare_(h_),
      last_dy_(h_),
      last_image_(h_) {
  product_.always_by_solves = context.options.method == Method::kmm;
}

double SchurSystem::base_bytes(const linalg::ConstraintMap& a) {
  return sizeof(double) * static_cast<double>(2 * a.layout().size() + 15 * a.count());
}

void SchurSystem::set_up(const Linearisation& at) {
  map_ = &at.map;
  product_.use(at.map);
  warm_ = false;
  misses_ += std::exchange(missed_, false) ? 1 : 0;
  dual_image_.clear();
  const double overhead = scaling_work(a().layout(), Symmetrisation::nesterov_todd);
  looseness_ = std::clamp(step_work_ / (kDearIteration * overhead), 1.0,
                          traits().grade < Traits::Grade::factored ? kLoosest : 1);
  factor();
  step_work_ = 0;
}

// h = r_p + A (D(R_d) − R_c).
void SchurSystem::reduce(const Equations& equations) {
  a().apply(equations.complementarity, h_);
  linalg::combine(1, equations.primal, -1, h_, h_);
  if (equations.dual.empty()) return;
  if (dual_image_.empty()) {
    dual_image_.resize(h_.size());
    product_.apply_to_matrix(equations.dual, dual_image_);
  }
  linalg::add(equations.dual_weight, dual_image_, h_);
}

void SchurSystem::measure(Task& task) {
  a().apply(task.direction.x, residual_);
  linalg::combine(1, task.equations.primal, -1, residual_, residual_);
  charge(2 * a().layout().product_work());
  task.report.left.primal = linalg::norm(residual_);
  if (!std::isfinite(task.report.left.primal))
    throw linalg::NumericalError("the Newton direction has overflowed");
}

void SchurSystem::recover_slack(Task& task) {
  if (task.equations.dual.empty()) {
    std::ranges::fill(task.direction.s, 0.0);
  } else {
    linalg::scale(task.equations.dual_weight, task.equations.dual, task.direction.s);
  }
  a().add_adjoint(-1, task.direction.y, task.direction.s);
}

// Adds sign × correction_ to Δy. Adding it to ΔX, where recomputing would do, also corrects the rounding
// errors of the first ΔX.
void SchurSystem::move_direction(Task& task, double sign) {
  Point& direction = task.direction;
  linalg::add(sign, correction_, direction.y);
  if (std::exchange(task.recovered, true)) {
    a().add_adjoint(-sign, correction_, direction.s);
    linalg::add(sign, product_.image_of(correction_, map()), direction.x);
  } else {
    recover_slack(task);
    map().apply(direction.s, direction.x);
    linalg::combine(1, task.equations.complementarity, -1, direction.x, direction.x);
  }
  measure(task);
}

// Runs the Krylov method on the residual, within the budget and the patience, and moves the direction.
krylov::Outcome SchurSystem::iterate(Task& task, krylov::Limits limits) {
  const double per_step = product_.work() + preconditioner().work();
  limits.steps = std::min(
      {limits.steps, effort().steps_left(per_step), Effort{step_work_, patience()}.steps_left(per_step)});
  limits.spare_steps = static_cast<Index>(spare_work() / per_step);
  limits.spare_tolerance = kSpareAccuracy * limits.tolerance;
  const krylov::Outcome outcome =
      solver_.solve(algorithm_, product_, &preconditioner(), residual_, correction_, limits, poll());
  const double work = static_cast<double>(outcome.steps) * per_step;
  step_work_ += work;
  charge(work + preconditioner().work());
  task.report.steps += outcome.steps;
  move_direction(task, 1);
  return outcome;
}

// An exact factor answers the rounding of the residual with a huge Δy, whose own rounding spoils ΔX again. So
// the last passes of refinement are with the shifted factor, which leaves nearly dependent rows alone.
bool SchurSystem::refine_extended(Task& task, krylov::Operator<double>& shifted, double goal) {
  for (krylov::Operator<double>* factor : {&preconditioner(), &shifted, &shifted}) {
    factor->apply(residual_, correction_);
    move_direction(task, 1);
    ++task.report.steps;
    if (task.report.left.primal <= goal) return true;
  }
  return task.report.left.primal <= kBearable * task.accuracy.negligible;
}

// With a factor of M, the Krylov method is refinement, which also undoes a shift.
bool SchurSystem::meet_bounds(Task& task) {
  const Accuracy& accuracy = task.accuracy;
  double required = std::min({accuracy.bounds.primal, accuracy.aims.primal,
                              (accuracy.is_rough() ? 2 : 1) * kRelativeAim * linalg::norm(h_)});
  double goal = accuracy.bounds.primal;
  double& residual = task.report.left.primal;
  if (has_factor()) {
    goal = std::min(goal, std::max(accuracy.negligible,
                                   is_direct() ? 0 : 0.3 * kLeftOver * std::min(goal, accuracy.aims.primal)));
    required = std::min(required, goal);
    preconditioner().apply(residual_, correction_);
    move_direction(task, 1);
    if (residual <= goal) return true;
    if (shifted_factor() != nullptr) return refine_extended(task, *shifted_factor(), goal);
  }
  const auto refinement =
      static_cast<Index>(std::clamp(kRefinementWork / product_.work(), kLeastRefinement, kMostRefinement));
  for (int round = 0; round < kMostSchurRounds; ++round) {
    const double before = task.recovered ? residual : kInfinity;
    const krylov::Outcome outcome = iterate(task, {kMargin * required, is_direct() ? refinement : kAnySteps});
    if (residual > before) move_direction(task, -1);
    if (residual <= required) return true;
    if (effort().exhausted() || step_work_ >= patience()) return false;
    const bool drifted = residual > 2 * outcome.residual && !std::exchange(product_.precise, true);
    if (residual <= goal) return true;
    if (residual > 0.5 * before && !drifted) break;
  }
  return false;
}

bool SchurSystem::meet_by_restoring(Task& task, krylov::Commutator& commutator) {
  const Accuracy& accuracy = task.accuracy;
  const double centring_error = accuracy.aims.centring * (accuracy.is_rough() ? kLoosest : looseness_);
  double& residual = task.report.left.primal;
  double centring = 0;
  for (int round = 0;; ++round) {
    if (iterate(task, {.tolerance = centring_error, .steps = kAnySteps, .preconditioned_norm = true}).stop ==
        krylov::Stop::converged) {
      if (accuracy.is_rough()) break;
      commutator.apply(residual_, spare_);
      charge(commutator.work());
      centring = std::sqrt(std::abs(linalg::dot(residual_, spare_)));
      if (centring <= std::numbers::sqrt2 * centring_error) break;
    }
    if (round > 1 || effort().exhausted() || step_work_ >= patience()) return false;
    product_.precise = true;
    commutator.be_precise();
  }
  linalg::combine(1, h_, -1, residual_, last_image_);
  if (accuracy.is_rough()) return true;
  const double bound = std::min(accuracy.bounds.primal, accuracy.aims.primal);
  const double goal = std::min(bound, accuracy.negligible);
  for (int round = 0; round < kMostSchurRounds && residual > goal; ++round) {
    const double before = residual;
    commutator.restore(residual_, task.direction.x);
    task.report.left.centring = centring;
    charge(commutator.work());
    measure(task);
    if (residual > 0.5 * before) break;
  }
  if (residual <= std::min(bound, std::max(10 * goal, kLeftOver * bound))) return true;
  task.recovered = false;
  task.report.left.centring = 0;
  linalg::combine(1, h_, -1, last_image_, residual_);
  return false;
}

SolveReport SchurSystem::find_direction(const Equations& equations, const Accuracy& asked, Point& direction) {
  const double slack = asked.is_rough() ? 2 : 1;
  Task task{equations, asked.loosened(slack), direction};
  reduce(equations);

  // Start from the multiple of the last Δy that is best in the norm of M.
  const double energy = warm_ && !is_direct() ? linalg::dot(last_dy_, last_image_) : 0;
  const double share = energy > 0 ? linalg::dot(last_dy_, h_) / energy : 0;
  linalg::scale(share, last_dy_, direction.y);
  linalg::combine(1, h_, -share, last_image_, residual_);
  for (;;) {
    krylov::Commutator* restorer = asked.aims.centring > 0 ? commutator() : nullptr;
    task.report.accepted = restorer != nullptr ? meet_by_restoring(task, *restorer) : meet_bounds(task);
    if (restorer == nullptr) linalg::combine(1, h_, -1, residual_, last_image_);
    if (task.report.accepted || effort().exhausted() || patience() == kInfinity) break;
    const Watch::Scope scope(context().watch, Phase::newton_setup);
    improve();
    step_work_ = 0;
  }
  last_dy_ = direction.y;
  warm_ = true;
  if (task.report.accepted || !is_direct()) return task.report;
  const bool bearable = task.report.left.primal <= kBearable * task.accuracy.negligible;
  missed_ = missed_ || !bearable;
  task.report.remedy = remedy(bearable);
  task.report.accepted = !task.report.remedy;
  return task.report;
}

}  // namespace krysdp::core
