#include <algorithm>
#include <cmath>

#include "core/schedule/dense_candidates.hpp"
#include "core/schedule/guarded.hpp"

namespace krysdp::core {

// Until another engine has a point to show, a lack of room is an error, which run() raises.
bool PathCandidate::has_room() {
  return splitting_.spent() == 0;
}

NewtonChoice* PathCandidate::choice() {
  if (choice_) return choice_.get();
  const linalg::ConstraintMap& a = arena_.open_dense().monitor.model().a;
  const double bytes = PathFollowing::bytes(a.layout(), arena_.context.options.method);
  if (bytes + SchurSystem::base_bytes(a) > arena_.context.ledger.spare()) return nullptr;
  choice_ = std::make_unique<NewtonChoice>(a, arena_.context, arena_.policy,
                                           arena_.attempt.barred.matrix_free, -bytes);
  if (arena_.is_in_null_space) choice_->prefer_factor();
  return choice_.get();
}

// Near its end, the path gains a digit in two iterations.
double PathCandidate::iterations_left() const {
  const double digits = path_ ? std::log10(path_->error() / arena_.context.options.tolerance) : kInfinity;
  return std::min(std::max(2 * digits, 1.0), arena_.policy.path_iterations);
}

Bid PathCandidate::bid(double rival) {
  const Policy& policy = arena_.policy;
  const double left = iterations_left();
  if (!arena_.dense) {
    const Problem& problem = arena_.path_problem();
    const linalg::BlockLayout layout = layout_of(problem);
    const Ledger& ledger = arena_.context.ledger;
    if (model_bytes(layout) + PathFollowing::bytes(layout, Method::predictor_corrector) >
        ledger.spare() + ledger.used())
      return {};
    return {left * iteration_work(problem)};
  }
  if (!choice_) return {};
  const double exact = left * choice_->exact_cost(rival / left);
  // The cheap first iterations of a path do not count: the estimate is for one from its middle.
  const linalg::ConstraintMap& a = arena_.dense->monitor.model().a;
  if (!path_) {
    const double typical = policy.typical_products * (a.layout().product_work() + a.work());
    return {std::min(exact, left * policy.krylov_growth * typical)};
  }
  const double next = left * choice_->cost(rival / (left * policy.krylov_growth));
  return {choice_->is_exact_next() ? next : std::max(next, std::min(exact, policy.krylov_growth * next))};
}

void PathCandidate::begin() {
  DenseStage& dense = arena_.open_dense();
  Context& context = arena_.context;
  const Model& model = dense.monitor.model();
  const double bytes = PathFollowing::bytes(model.layout(), context.options.method);
  if (bytes > context.ledger.spare()) splitting_.retire("path following needs its memory");
  dense.lease.hold(dense.lease.bytes() + bytes, "this problem");
  last_ = guarded(EngineKind::path_following, context, [&] {
    path_ = std::make_unique<PathFollowing>(make_method(model, context.options), dense.start, dense.monitor,
                                            context);
    return path_->review();
  });
  if (path_ && !choice_) {
    choice_ = std::make_unique<NewtonChoice>(path_->constraints(), context, arena_.policy,
                                             arena_.attempt.barred.matrix_free, splitting_.bytes());
  }
}

std::optional<Verdict> PathCandidate::run(double /*budget*/) {
  if (!path_) {
    begin();
  } else {
    // A Krylov solve gives up where splitting would have had the turn in its place.
    const Policy& policy = arena_.policy;
    const Bid other = splitting_.eligible() ? splitting_.bid(0) : Bid{.least_turn = kInfinity};
    const double trial = other.spent + other.least_turn;
    const double rival =
        std::min(other.expected, trial <= other.most ? trial / policy.trial_share : kInfinity);
    last_ = iterate(rival / (iterations_left() * policy.krylov_growth));
  }
  if (last_.answer) {
    Verdict answer = std::exchange(last_.answer, std::nullopt).value();
    return answer.status == Status::optimal && last_.goes_on() ? centred(std::move(answer)) : answer;
  }
  return last_.outcome == Turn::Outcome::ended ? std::optional(give_up()) : std::nullopt;
}

Turn PathCandidate::iterate(double rival) {
  if (choice_->cost(kInfinity) == kInfinity)
    return {.outcome = Turn::Outcome::stuck,
            .reason = "no Krylov solve reaches the accuracy that the next step needs"};
  Context& context = arena_.context;
  if (splitting_.makes_way()) context.watch.decide("path following runs: splitting has had its share");
  if (choice_->lacks_room()) splitting_.retire("the Newton system needs its memory");
  Turn turn = guarded(path_->kind(), context, [&] {
    const NewtonChoice::Attempt attempt = choice_->choose(rival);
    path_->use(attempt.system);
    Turn step = path_->advance(attempt.budget);
    spent_ += step.work;
    return step;
  });
  if (turn.outcome == Turn::Outcome::refused) choice_->failed();
  if (turn.outcome == Turn::Outcome::moved) {
    const Iteration& last = context.result.iterations.back();
    choice_->succeeded(std::min(last.primal_step, last.dual_step));
  }
  return turn;
}

// Off the central path, x and y of a curved cone have only half the digits of the gap. So a very cheap run
// ends with a few steps towards the path.
Verdict PathCandidate::centred(Verdict answer) {
  constexpr int kSteps = 3;
  if (spent_ == 0 || spent_ > 10 * arena_.policy.threaded_work || choice_->used_krylov() ||
      std::ranges::none_of(path_->constraints().layout().blocks(), &linalg::Block::is_curved) ||
      !path_->hold_gap())
    return answer;
  for (int step = 0; step < kSteps; ++step) {
    Turn turn = iterate(kInfinity);
    if (turn.answer && turn.answer->status == Status::optimal) answer = std::move(*turn.answer);
    if (turn.outcome != Turn::Outcome::moved) break;
  }
  return answer;
}

Verdict PathCandidate::give_up() {
  const Monitor& monitor = arena_.open_dense().monitor;
  if (last_.goes_on())
    return monitor.give_up(Status::stalled, "splitting has stalled, and path following needs more memory");
  return monitor.give_up(last_.status, last_.reason);
}

bool PathCandidate::could_use_factor() {
  const double most = arena_.policy.affordable_iteration;
  try {
    return arena_.context.options.method == Method::predictor_corrector && choice_ &&
           choice_->used_krylov() && choice_->exact_cost(most) < most;
  } catch (const StopRequest&) {
    return false;
  }
}

}  // namespace krysdp::core
