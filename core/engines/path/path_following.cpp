#include "core/engines/path/path_following.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/problem/rays.hpp"

namespace krysdp::core {

using Outcome = Turn::Outcome;

constexpr double kFar = 1e-2;  // an error that is far from any solution

ForcingTest test_forcing(const Model& model, const Proposal& proposal, double gap) {
  Vector r(model.b.size());
  model.a.apply(proposal.direction->x, r);
  linalg::add(proposal.regularisation, proposal.direction->y, r);
  linalg::add(-1, proposal.primal, r);
  const double residual = linalg::norm(r);
  const Misfit& left = proposal.solve.left;
  return {residual, residual <= proposal.eta * gap && left.dual <= proposal.dual_bound &&
                        left.centring <= proposal.centring_bound};
}

PathFollowing::PathFollowing(std::unique_ptr<InteriorPointMethod> method, std::optional<Point> start,
                             Monitor& monitor, Context& context)
    : method_(std::move(method)), monitor_(monitor), context_(context), iterate_(monitor.model()) {
  if (start) iterate_.reset(std::move(*start));
  method_->start(iterate_, start.has_value());
  residuals_.measure(monitor.model(), iterate_.point());
}

// The iterate with its factors, residuals, scaling and direction, and the extra points of the other methods.
double PathFollowing::bytes(const linalg::BlockLayout& layout, Method method) {
  const double matrices = method == Method::predictor_corrector ? 14 : method == Method::kmm ? 16 : 31;
  return matrices * sizeof(double) * static_cast<double>(layout.size());
}

Turn PathFollowing::advance(double budget) {
  const Model& model = monitor_.model();
  const double began = context_.watch.seconds();
  context_.begin_iteration(method_->iteration_limit() - steps_);
  system_->allow(budget);
  Proposal proposal;
  do {
    if (proposal.solve.remedy) system_->climb(*proposal.solve.remedy);
    proposal = method_->propose(iterate_, residuals_, *system_);
    record_.krylov_steps += proposal.solve.steps;
  } while (proposal.solve.remedy);
  const Traits traits = system_->traits();
  const ForcingTest forcing =
      proposal.solve.accepted ? test_forcing(model, proposal, residuals_.gap) : ForcingTest{};
  // Nothing could improve on a factorisation that rounding keeps above the bound.
  if (!forcing.holds && !(proposal.solve.accepted && traits.grade == Traits::Grade::direct)) {
    record_.seconds += context_.watch.seconds() - began;
    return {Outcome::refused, system_->effort().spent};
  }

  Move move = method_->move(iterate_, residuals_);
  if (!move.dead_end.empty()) {
    return {.outcome = Outcome::stuck,
            .work = system_->effort().spent,
            .ending = {.reason = std::move(move.dead_end)}};
  }
  ++steps_;
  record_.newton = traits.name;
  if (const double centring = proposal.solve.left.centring; centring > 0)
    record_.centring_error = centring / std::sqrt(residuals_.gap / model.degree());
  record_.gap = residuals_.gap;
  record_.eta = proposal.eta;
  record_.residual = forcing.residual;
  record_.primal_step = move.lengths.primal;
  record_.dual_step = move.lengths.dual;
  residuals_.measure(model, iterate_.point());
  record_.errors = monitor_.estimate(residuals_);
  record_.seconds += context_.watch.seconds() - began;
  context_.record(std::exchange(record_, {}));

  Turn turn = review();
  turn.work = system_->effort().spent;
  return turn;
}

Turn PathFollowing::review() {
  const Errors errors = monitor_.estimate(residuals_);
  error_ = errors.worst();
  const Index iterations = std::ssize(context_.result.iterations);
  context_.watch.stand(kind(), iterations, errors.worst());
  Turn turn{.error = errors.worst(), .answer = monitor_.consider(iterate_.point(), residuals_, kind())};
  if (!turn.answer) turn.answer = monitor_.consider_ray(iterate_.point(), residuals_);
  if (has_stalled(errors)) {
    turn.outcome = Outcome::stuck;
    turn.ending.reason = "the errors have stopped falling";
  }
  if (!turn.answer && deserves_polish(turn)) {
    turn.answer = monitor_.consider_polished_ray(iterate_.point(), context_.watch.poll);
  }
  return turn;
}

// Each try waits for the square of the last one's objective, so there are few. Along a ray of free variables
// alone the point grows too slowly to look like one.
bool PathFollowing::deserves_polish(const Turn& turn) {
  const double descent = -residuals_.primal_objective;
  if (turn.outcome == Outcome::stuck && monitor_.model().layout().has_free() && error_ > kFar) return true;
  if (!(descent > std::max(next_polish_, (1 + residuals_.primal_norm) / kRayTolerance))) return false;
  next_polish_ = descent * descent;
  return true;
}

// Far from a solution the relative errors can stand still while the absolute ones fall, or a ray nears.
// An estimate can also stand at rounding that the judge removes, so a gap that is still open counts too.
bool PathFollowing::has_stalled(const Errors& errors) {
  constexpr double kProgress = 0.9;

  const bool far = records_[0] > kFar;
  const double nearness = ray_nearness(residuals_);
  const std::array measures{
      errors.worst(),
      far || errors.dimacs[5] > 0.1 * context_.options.tolerance ? residuals_.gap : records_[1],
      residuals_.primal_norm + residuals_.dual_norm, nearness > 1 ? 1 / nearness : records_[3]};
  ++without_progress_;
  for (std::size_t k = 0; k < measures.size(); ++k) {
    if (measures[k] < kProgress * records_[k]) {
      records_[k] = measures[k];
      without_progress_ = 0;
    }
  }
  // Once the gap is far below the other errors, rounding has taken over, unless Krylov steps have left them.
  const bool exhausted = !far && system_ != nullptr && system_->traits().grade >= Traits::Grade::restoring &&
                         errors.dimacs[5] > 0 && errors.dimacs[5] < 0.1 * errors.worst();
  return without_progress_ >= method_->patience() / (exhausted ? 4 : 1);
}

}  // namespace krysdp::core
