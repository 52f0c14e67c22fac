#include "core/schedule/scheduler.hpp"

#include <fmt/format.h>

#include <utility>

#include "core/engines/path_following.hpp"
#include "core/presolve/clique_tree.hpp"
#include "core/schedule/guarded.hpp"
#include "core/schedule/newton_choice.hpp"
#include "core/schedule/policy.hpp"
#include "core/schedule/sparse_engines.hpp"
#include "core/schedule/splitting_share.hpp"
#include "krysdp/errors.hpp"
#include "linalg/dense.hpp"
#include "linalg/work.hpp"

namespace krysdp::core {
namespace {

// The engines that work on the dense, scaled model.
class DenseEngines {
 public:
  // With `one_start`, the caller has a better remedy than starts of other sizes.
  DenseEngines(Monitor& monitor, bool one_start, Context& context)
      : monitor_(monitor), context_(context), splitting_(monitor, context), one_start_(one_start) {}

  Verdict run(std::optional<Point> start) {
    next_opening_ = start ? 0 : 1;
    for (Turn turn = open(policy::kOpenings[0], std::move(start));; turn = next_turn()) {
      while (turn.outcome == Turn::Outcome::stuck && !turn.answer) {
        if (auto answer = let_splitting_catch_up()) return std::move(*answer);
        if (Verdict best = monitor_.give_up(turn.status, turn.reason);
            monitor_.best_error() <= context_.options.tolerance && best.status == Status::optimal)
          return best;
        if (std::optional<Point> near = back_off(turn.reason)) {
          turn = open(policy::kOpenings[0], std::move(near));
          continue;
        }
        const std::optional<Opening> opening = remedy(turn.reason);
        if (!opening) return monitor_.give_up(turn.status, turn.reason);
        turn = open(*opening, std::nullopt);
      }
      if (turn.answer) return std::move(*turn.answer);
      if (turn.outcome == Turn::Outcome::ended) return monitor_.give_up(turn.status, turn.reason);
    }
  }

 private:
  // A new path shares nothing with the last one.
  Turn open(Opening opening, std::optional<Point> start) {
    choice_.reset();
    path_.reset();
    opening.careful = careful_;
    return guarded(EngineKind::path_following, context_, [&] {
      path_ = std::make_unique<PathFollowing>(make_method(monitor_.model(), context_.options, opening),
                                              std::move(start), monitor_, context_);
      choice_ =
          std::make_unique<NewtonChoice>(path_->constraints(), context_, exact_only_, splitting_.bytes());
      return path_->review();
    });
  }

  Turn next_turn() {
    const double rival =
        splitting_.price(choice_->gram(), choice_->exact_price(splitting_.work()), path_->error());
    const double price = choice_->price(rival);
    if (price == kInfinity) {
      return {.outcome = Turn::Outcome::stuck,
              .reason = "no Krylov solve reaches the accuracy that the next step needs"};
    }
    return price > rival ? split("the next iteration would cost more") : iterate(rival);
  }

  Turn iterate(double rival) {
    if (std::exchange(was_splitting_, false))
      context_.watch.decide("back to path following: splitting has had its share");
    if (choice_->lacks_room()) splitting_.retire("the Newton system needs its memory");
    const NewtonChoice::Attempt attempt = choice_->choose(rival);
    path_->use(attempt.system);
    Turn turn = guarded(path_->kind(), context_, [&] { return path_->advance(attempt.budget); });
    path_work_ += turn.work;
    if (!turn.answer && path_work_ > next_probe_) {
      next_probe_ = policy::kProbeSpacing * path_work_;
      turn.answer = monitor_.probe(path_->iterate().point());
    }
    if (turn.outcome == Turn::Outcome::refused) choice_->failed();
    if (turn.outcome == Turn::Outcome::moved) {
      const Iteration& last = context_.result.iterations.back();
      choice_->succeeded(std::min(last.primal_step, last.dual_step));
    }
    return turn;
  }

  Turn split(std::string_view reason) {
    Engine* engine = splitting_.engine(choice_->gram());
    if (engine == nullptr) return {};
    if (!std::exchange(was_splitting_, true))
      context_.watch.decide(fmt::format("splitting has a turn: {}", reason));
    Turn turn = guarded(engine->kind(), context_, [&] { return engine->advance(splitting_.budget()); });
    splitting_.record(turn);
    return {.answer = std::move(turn.answer)};
  }

  // Where Krylov steps have stalled, splitting may do as much work as they did.
  std::optional<Verdict> let_splitting_catch_up() {
    while (choice_ && choice_->using_krylov() && splitting_.price(choice_->gram()) < kInfinity &&
           splitting_.work() + choice_->gram().cost().setup < path_work_) {
      if (Turn turn = split("path following has stalled"); turn.answer) return std::move(turn.answer);
    }
    return std::nullopt;
  }

  // After Krylov steps it suspects their errors. False if it has done so before.
  bool take_more_care() {
    if (!choice_ || !choice_->used_krylov() || std::exchange(careful_, true)) return false;
    exact_only_ = choice_->exact_price(policy::kAffordableIteration) < policy::kAffordableIteration;
    return true;
  }

  // A blend of the best point with the first start is well centred, and has that start's kind of residuals
  // (Skajaa, Andersen and Ye 2013).
  std::optional<Point> back_off(const std::string& reason) {
    const double error = monitor_.best_error();
    if (context_.options.method != Method::predictor_corrector ||
        error > policy::kNearlyThere * context_.options.tolerance || 2 * error > backed_off_at_) {
      return std::nullopt;
    }
    backed_off_at_ = error;
    const Model& model = monitor_.model();
    const Opening first = policy::kOpenings[0];
    Point point = monitor_.best();
    Point start(model.a);
    model.layout().add_identity(first.primal, start.x);
    model.layout().add_identity(first.dual, start.s);
    Residuals residuals;
    residuals.measure(model, point);
    const double gap = error * model.units.gap_unit(residuals.primal_objective, residuals.dual_objective) /
                       model.units.objective;
    const double share = std::min(
        0.5, policy::kBackOff * gap / (linalg::dot(point.x, start.s) + linalg::dot(point.s, start.x)));
    linalg::combine(1 - share, point.x, share, start.x, point.x);
    linalg::combine(1 - share, point.s, share, start.s, point.s);
    linalg::scale(1 - share, point.y, point.y);
    cared_late_ |= take_more_care();
    context_.watch.decide("restarting a little way back from the best point: " + reason);
    return point;
  }

  std::optional<Opening> remedy(const std::string& reason) {
    if (context_.options.method != Method::predictor_corrector) return std::nullopt;
    const char* how = "from a start of another size";
    // A path that Krylov steps have begun carries their errors, however it is backed off.
    if (take_more_care() || std::exchange(cared_late_, false)) {
      how = exact_only_ ? "with a factor of M" : "with more accurate steps";
      next_opening_ = 0;
    } else if (one_start_ || (path_work_ > policy::kCheapRun && next_opening_ > 1) ||
               next_opening_ == policy::kOpenings.size()) {
      return std::nullopt;
    }
    context_.watch.decide(fmt::format("restarting {}: {}", how, reason));
    return policy::kOpenings[next_opening_++];
  }

  Monitor& monitor_;
  Context& context_;
  SplittingShare splitting_;
  bool one_start_;
  std::unique_ptr<PathFollowing> path_;
  std::unique_ptr<NewtonChoice> choice_;
  double path_work_ = 0, backed_off_at_ = kInfinity, next_probe_ = policy::kFirstProbe;
  std::size_t next_opening_ = 0;
  bool careful_ = false, cared_late_ = false, exact_only_ = false, was_splitting_ = false;
};

Verdict run_dense(Presolve& presolve, const Referee& referee, std::optional<CompactSolution> start,
                  bool one_start, Context& context) {
  // LAPACK counts the workspace of an eigendecomposition, 2n² numbers, in a 32-bit integer.
  constexpr Index kLargestOrder = 32000;
  const linalg::BlockLayout layout = layout_of(presolve.problem());
  const Lease lease(context.ledger, dense_bytes(layout, context.options.method), "this problem");
  if (layout.largest_stride() > kLargestOrder) {
    throw OutOfMemory(
        fmt::format("LAPACK cannot address the memory of a block of order above {}", kLargestOrder));
  }
  const double work = linalg::work::kIterationProducts * layout.product_work() +
                      linalg::work::cholesky(static_cast<double>(presolve.problem().rhs().size()));
  context.team.engage(work > policy::kThreadedWork);
  const ScaledForm form(presolve.stage(), presolve.weights());
  Monitor monitor(form, referee, context.options.tolerance);
  try {
    return DenseEngines(monitor, one_start, context)
        .run(start ? std::optional(form.to_model(std::move(*start))) : std::nullopt);
  } catch (const StopRequest& request) {
    return monitor.give_up(request.status, request.message);
  }
}

}  // namespace

Verdict schedule(Presolve& presolve, const Referee& referee, const std::optional<CompactSolution>& start,
                 bool& cliques, Context& context) {
  const Watch::Scope scope(context.watch, Phase::planning);
  const Options& options = context.options;
  const auto own_start = [&] { return start ? std::optional(presolve.redo(*start)) : std::nullopt; };
  const linalg::BlockLayout layout = layout_of(presolve.problem());
  const bool wide =
      options.method == Method::predictor_corrector && options.newton == Newton::automatic &&
      block_iteration_work(static_cast<double>(layout.largest_stride()), 0) > policy::kThreadedWork;
  const bool may_convert = std::exchange(cliques, false) && wide && options.presolve;
  try {
    const auto most =
        static_cast<Index>(policy::kOtherConstraints * static_cast<double>(layout.largest_stride()));
    std::optional<factored::Structure> structure =
        wide ? factored::find_structure(presolve.problem(), most) : std::nullopt;
    // With every row on its manifold it seldom hands over, so the search for cliques can wait.
    const bool waits = structure && structure->loose_rows.empty();
    Finding conversion = may_convert && !waits ? find_cliques(presolve.stage(), context) : Finding{};
    const std::optional<CompactSolution> first = wide ? own_start() : std::nullopt;
    const auto run = [&] {
      return SparseRun{presolve, conversion.problem ? *conversion.problem : presolve.problem(), referee,
                       first, context};
    };
    if (structure && std::ssize(structure->loose_rows) <= most) {
      if (auto verdict = run_factored(std::move(*structure), run())) return std::move(*verdict);
    }
    if (may_convert && waits) conversion = find_cliques(presolve.stage(), context);
    if (auto verdict = wide ? run_dual_scaling(run()) : std::nullopt) return std::move(*verdict);
    const double whole = iteration_work(presolve.problem());
    if (presolve.push(std::move(conversion))) {
      const linalg::BlockLayout parts = layout_of(presolve.problem());
      context.watch.decide(
          fmt::format("chordal conversion pays: {} blocks of order up to {}, and {} constraints",
                      parts.count(), parts.largest_stride(), presolve.problem().rhs().size()));
      cliques = whole < policy::kAffordableIteration;
    }
  } catch (const StopRequest& request) {
    return referee.last_word(own_start().value_or(zero_point(presolve.problem())), request.status,
                             request.message);
  }
  return run_dense(presolve, referee, own_start(), cliques, context);
}

}  // namespace krysdp::core
