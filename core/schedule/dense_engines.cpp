#include "core/schedule/dense_engines.hpp"

#include <fmt/format.h>

#include <utility>

#include "core/path/path_following.hpp"
#include "core/schedule/guarded.hpp"
#include "core/schedule/newton_choice.hpp"
#include "core/schedule/sparse_engines.hpp"
#include "core/schedule/splitting_share.hpp"
#include "linalg/work.hpp"

namespace krysdp::core {
namespace {

class DenseEngines {
 public:
  DenseEngines(Monitor& monitor, Attempt& attempt, Context& context, const Policy& policy)
      : monitor_(monitor),
        attempt_(attempt),
        context_(context),
        policy_(policy),
        splitting_(monitor, context, policy) {}

  Verdict run(std::optional<Point> start) {
    const Model& model = monitor_.model();
    if (auto answer = split_first(start ? &*start : nullptr)) return std::move(*answer);
    const double bytes = PathFollowing::bytes(model.layout(), context_.options.method);
    if (bytes > context_.ledger.spare()) splitting_.retire("path following needs its memory");
    const Lease lease(context_.ledger, bytes, "this problem");
    Turn turn = guarded(EngineKind::path_following, context_, [&] {
      path_ = std::make_unique<PathFollowing>(make_method(model, context_.options), std::move(start),
                                              monitor_, context_);
      return path_->review();
    });
    if (path_ && !choice_) choose_among(path_->constraints(), splitting_.bytes());
    while (!turn.answer && turn.goes_on()) turn = next_turn();
    if (!turn.answer && turn.outcome == Turn::Outcome::stuck) turn.answer = let_splitting_catch_up();
    Verdict verdict = turn.answer ? std::move(*turn.answer) : monitor_.give_up(turn.status, turn.reason);
    if (verdict.status == Status::optimal) return turn.goes_on() ? centred(std::move(verdict)) : verdict;
    attempt_.taken.matrix_free =
        context_.options.method == Method::predictor_corrector && choice_ && choice_->used_krylov() &&
        choice_->exact_cost(policy_.affordable_iteration) < policy_.affordable_iteration;
    return verdict;
  }

 private:
  void choose_among(const linalg::ConstraintMap& a, double reclaimable) {
    choice_ = std::make_unique<NewtonChoice>(a, context_, policy_, attempt_.barred.matrix_free, reclaimable);
  }

  // Before path following takes its memory, splitting is weighed against an iteration from its middle.
  std::optional<Verdict> split_first(const Point* start) {
    constexpr Index kWholePath = 20;  // a user who allows fewer iterations wants a short run
    if (attempt_.barred.matrix_free) splitting_.retire("it has been tried");
    if (!splitting_.available()) return std::nullopt;
    const linalg::ConstraintMap& a = monitor_.model().a;
    const double bytes = PathFollowing::bytes(a.layout(), context_.options.method);
    if (bytes + SchurSystem::base_bytes(a) > context_.ledger.spare()) return split_alone(start);
    if (context_.options.max_iterations.value_or(kWholePath) < kWholePath) return std::nullopt;
    choose_among(a, -bytes);
    const double typical = policy_.typical_products * (a.layout().product_work() + a.work());
    double exact = choice_->exact_cost(policy_.iterations_ahead * typical);
    // With no objective, a user is likely to want the interior point that path following gives.
    if (exact == 0 && a.layout().largest_stride() > 0 && linalg::norm(monitor_.model().c) > 0) {
      const double work = choice_->exact_work(0);
      if (work > std::max(typical, policy_.worth_splitting)) exact = work;
    }
    while (splitting_.cost(choice_->gram(), exact) < std::min(typical, exact)) {
      if (auto answer = split("it may finish for less than path following", choice_->gram(), start))
        return answer;
    }
    return std::nullopt;
  }

  std::optional<Verdict> split_alone(const Point* start) {
    GramSource gram(monitor_.model().a, context_);
    double goal = kInfinity;
    for (double most = kInfinity; splitting_.available() && splitting_.work() < most;) {
      if (auto answer = split("path following has no room", gram, start)) return answer;
      if (splitting_.error() >= goal) continue;
      goal = splitting_.error() / 2;
      most = policy_.patience_alone * splitting_.work();
    }
    if (splitting_.work() == 0) return std::nullopt;
    return monitor_.give_up(Status::stalled, "splitting has stalled, and path following needs more memory");
  }

  // Off the central path, x and y of a curved cone have only half the digits of the gap. So a very cheap run
  // ends with a few steps towards the path.
  Verdict centred(Verdict answer) {
    const auto is_curved = [](const linalg::Block& block) {
      return block.stride == 0 && !block.cone->separable();
    };
    if (answer.engine != EngineKind::path_following || path_work_ == 0 ||
        path_work_ > 10 * policy_.threaded_work || choice_->used_krylov() ||
        std::ranges::none_of(monitor_.model().layout().blocks(), is_curved) || !path_->hold_gap())
      return answer;
    for (int step = 0; step < 3; ++step) {
      Turn turn = iterate(kInfinity);
      if (turn.answer && turn.answer->status == Status::optimal) answer = std::move(*turn.answer);
      if (turn.outcome != Turn::Outcome::moved) break;
    }
    return answer;
  }

  Turn next_turn() {
    const double rival =
        splitting_.cost(choice_->gram(), choice_->exact_cost(splitting_.work()), path_->error());
    const double cost = choice_->cost(rival);
    if (cost == kInfinity) {
      return {.outcome = Turn::Outcome::stuck,
              .reason = "no Krylov solve reaches the accuracy that the next step needs"};
    }
    return cost > rival ? Turn{.answer = split("the next iteration would cost more", choice_->gram())}
                        : iterate(rival);
  }

  Turn iterate(double rival) {
    if (std::exchange(was_splitting_, false))
      context_.watch.decide("path following runs: splitting has had its share");
    if (choice_->lacks_room()) splitting_.retire("the Newton system needs its memory");
    Turn turn = guarded(path_->kind(), context_, [&] {
      const NewtonChoice::Attempt attempt = choice_->choose(rival);
      path_->use(attempt.system);
      return path_->advance(attempt.budget);
    });
    path_work_ += turn.work;
    if (!turn.answer && path_work_ > next_probe_) {
      next_probe_ = 1.3 * path_work_;
      turn.answer = monitor_.probe(path_->iterate().point());
    }
    if (turn.outcome == Turn::Outcome::refused) choice_->failed();
    if (turn.outcome == Turn::Outcome::moved) {
      const Iteration& last = context_.result.iterations.back();
      choice_->succeeded(std::min(last.primal_step, last.dual_step));
    }
    return turn;
  }

  std::optional<Verdict> split(std::string_view reason, GramSource& gram, const Point* start = nullptr) {
    Turn turn = guarded(EngineKind::splitting, context_, [&] {
      Engine* engine = splitting_.engine(gram, start);
      if (engine == nullptr) return Turn{.outcome = Turn::Outcome::refused};
      if (!std::exchange(was_splitting_, true))
        context_.watch.decide(fmt::format("splitting runs: {}", reason));
      return engine->advance(splitting_.budget());
    });
    if (turn.outcome == Turn::Outcome::ended) return monitor_.give_up(turn.status, turn.reason);
    if (turn.outcome != Turn::Outcome::refused) splitting_.record(turn);
    return std::move(turn.answer);
  }

  // Where Krylov steps have stalled, splitting may do as much work as they did.
  std::optional<Verdict> let_splitting_catch_up() {
    while (choice_ && choice_->using_krylov() && splitting_.cost(choice_->gram()) < kInfinity &&
           splitting_.work() + choice_->gram().cost().setup < path_work_) {
      if (auto answer = split("path following has stalled", choice_->gram())) return answer;
    }
    return std::nullopt;
  }

  Monitor& monitor_;
  Attempt& attempt_;
  Context& context_;
  const Policy& policy_;
  SplittingShare splitting_;
  std::unique_ptr<PathFollowing> path_;
  std::unique_ptr<NewtonChoice> choice_;
  double path_work_ = 0, next_probe_ = policy_.first_probe;
  bool was_splitting_ = false;
};

}  // namespace

Verdict run_dense(Presolve& presolve, const Referee& referee, std::optional<CompactSolution> start,
                  Attempt& attempt, Context& context, const Policy& policy) {
  // LAPACK counts the workspace of an eigendecomposition, 2n² numbers, in a 32-bit integer.
  constexpr Index kLargestOrder = 32000;
  const Watch::Scope scope(context.watch, Phase::planning);
  const linalg::BlockLayout layout = layout_of(presolve.problem());
  const Lease lease(context.ledger, model_bytes(layout), "this problem");
  if (layout.largest_stride() > kLargestOrder) {
    throw OutOfMemory(
        fmt::format("LAPACK cannot address the memory of a block of order above {}", kLargestOrder));
  }
  const double work = linalg::work::kIterationProducts * layout.product_work() +
                      linalg::work::cholesky(static_cast<double>(presolve.problem().rhs().size()));
  context.team.engage(work > policy.threaded_work);
  const ScaledForm form(presolve.stage(), presolve.weights());
  Monitor monitor(form, referee, context.options.tolerance);
  try {
    return DenseEngines(monitor, attempt, context, policy)
        .run(start ? std::optional(form.to_model(std::move(*start))) : std::nullopt);
  } catch (const StopRequest& request) {
    return monitor.give_up(request.status, request.message);
  } catch (const std::bad_alloc&) {
    if (!context.has_moved()) throw;
    return monitor.give_up(Status::stalled, kRefusedAllocation);
  }
}

}  // namespace krysdp::core
