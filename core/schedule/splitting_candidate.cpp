#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/schedule/dense_candidates.hpp"
#include "core/schedule/guarded.hpp"

namespace krysdp::core {

bool SplittingCandidate::eligible() {
  const Options& options = arena_.context.options;
  if (options.method != Method::predictor_corrector || options.newton != Newton::automatic ||
      arena_.attempt.barred.matrix_free)
    return false;
  // Before the scaled model it has no bid to make, and its first turn makes the model.
  if (!arena_.dense) return true;
  ended_ = ended_ || (!std::exchange(admitted_, true) && !admits());
  if (ended_) return false;
  constexpr Index kWholePath =
      20;  // its steps are not iterations, and a user who allows fewer wants a short run
  if (!own_gram_) return path_.eligible() && options.max_iterations.value_or(kWholePath) >= kWholePath;
  return spent_ <= arena_.policy.standstill * spent_at_goal_;
}

bool SplittingCandidate::admits() {
  const Model& model = arena_.open_dense().monitor.model();
  const linalg::BlockLayout& layout = model.layout();
  if (!layout.has_iterative_parts() || slacks_dominate(model.a)) return false;
  NewtonChoice* choice = path_.choice();
  if (choice == nullptr) own_gram_ = std::make_unique<GramSource>(model.a, arena_.context);
  if (choice == nullptr || !choice->is_exact_trivial()) return true;
  // With no objective, a user is likely to want the interior point that path following gives.
  const Policy& policy = arena_.policy;
  return layout.largest_stride() > 0 && linalg::norm(model.c) > 0 &&
         choice->exact_cost(kInfinity) >
             std::max(policy.worth_splitting,
                      policy.typical_products * (layout.product_work() + model.a.work()));
}

GramSource& SplittingCandidate::gram() {
  return own_gram_ ? *own_gram_ : path_.choice()->gram();
}

Bid SplittingCandidate::bid(double /*rival*/) {
  if (!arena_.dense) return {};
  const krylov::GramCost cost = gram().cost();
  batch_ = arena_.policy.batch * DouglasRachford::step_work(arena_.dense->monitor.model().a, cost);
  if (!(cost.setup < kInfinity)) return {.least_turn = kInfinity, .most = 0};
  // Its first turn shows no rate, and always has a second.
  const double spent = cost.setup + spent_;
  return {.expected = work_left_,
          .hoped = kInfinity,
          .spent = spent,
          .least_turn = spent_ == 0 ? 2 * batch_ : 0,
          .most = own_gram_ ? kInfinity
                            : arena_.policy.splitting_factors * path_.choice()->exact_cost(spent + batch_) +
                                  (spent_ == 0 ? batch_ : 0)};
}

Turn SplittingCandidate::advance() {
  DenseStage& dense = arena_.open_dense();
  if (!engine_) {
    gram().analyse();
    bytes_ = DouglasRachford::bytes(dense.monitor.model().a, gram().cost());
    ended_ = bytes_ > arena_.context.ledger.spare();
    // The analysis has changed its bid.
    if (ended_ || !std::exchange(planned_, true)) return {.outcome = Turn::Outcome::refused};
    engine_ = std::make_unique<DouglasRachford>(gram().take(), dense.monitor, arena_.context,
                                                dense.start && !path_.has_begun() ? &*dense.start : nullptr);
  }
  if (!std::exchange(is_running_, true)) {
    arena_.context.watch.decide(
        fmt::format("splitting runs: {}", own_gram_            ? "path following has no room"
                                          : !path_.has_begun() ? "it may finish for less than path following"
                                                               : "the next iteration would cost more"));
  }
  // Turns grow with the steps so far, so that a steady rate shows as a steady gain.
  return engine_->advance(std::max(batch_, spent_ / 4));
}

std::optional<Verdict> SplittingCandidate::run(double /*budget*/) {
  if (!arena_.dense) {
    arena_.open_dense();
    return std::nullopt;
  }
  Turn turn = guarded(EngineKind::splitting, arena_.context, [&] { return advance(); });
  if (turn.outcome == Turn::Outcome::ended) return arena_.dense->monitor.give_up(turn.status, turn.reason);
  if (turn.outcome == Turn::Outcome::stuck) retire(turn.reason);
  if (turn.outcome != Turn::Outcome::moved) return std::nullopt;
  spent_ += turn.work;
  const double gain = std::exchange(error_, turn.error) / turn.error;
  const double turns = std::log(turn.error / arena_.context.options.tolerance) / std::log(gain);
  work_left_ = gain == kInfinity ? 0 : turns > 0 && std::isfinite(turns) ? turns * turn.work : kInfinity;
  if (error_ < next_goal_) {
    next_goal_ = error_ / 2;
    spent_at_goal_ = spent_;
  }
  return std::move(turn.answer);
}

void SplittingCandidate::retire(std::string_view reason) {
  if (engine_) arena_.context.watch.decide("splitting retires: " + std::string(reason));
  engine_.reset();
  ended_ = true;
}

}  // namespace krysdp::core
