#include "core/schedule/splitting_share.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/schedule/newton_choice.hpp"

namespace krysdp::core {

SplittingShare::SplittingShare(Monitor& monitor, Context& context, const Policy& policy)
    : monitor_(monitor),
      context_(context),
      policy_(policy),
      available_(context.options.method == Method::predictor_corrector &&
                 context.options.newton == Newton::automatic && !slacks_dominate(monitor.model().a)) {}

double SplittingShare::cost(const GramSource& gram, double factor_cost, double path_error) const {
  if (!available_) return kInfinity;
  const krylov::GramCost gram_cost = gram.cost();
  const double batch = policy_.batch * DouglasRachford::step_work(monitor_.model().a, gram_cost);
  const double ahead = gram_cost.setup + work_ < factor_cost ? policy_.iterations_ahead : 1;
  // Near its end, the path gains a digit with each iteration.
  const double left =
      std::clamp(2 * std::log10(path_error / context_.options.tolerance), 1.0, policy_.iterations_left);
  const double begin = batch * policy_.iterations_left / left;
  return std::min(std::max(begin, (gram_cost.setup + work_) / std::min(ahead, left)), work_left_ / left);
}

Engine* SplittingShare::engine(GramSource& gram, const Point* start) {
  if (engine_) return engine_.get();
  gram.analyse();
  step_work_ = DouglasRachford::step_work(monitor_.model().a, gram.cost());
  bytes_ = DouglasRachford::bytes(monitor_.model().a, gram.cost());
  if (bytes_ > context_.ledger.spare()) available_ = false;
  if (!available_ || !std::exchange(planned_, true)) return nullptr;
  engine_ = std::make_unique<DouglasRachford>(gram.take(), monitor_, context_, start);
  return engine_.get();
}

// Batches grow with the steps so far, so that a steady rate shows as a steady gain.
double SplittingShare::budget() const {
  return std::max(policy_.batch * step_work_, work_ / 4);
}

void SplittingShare::record(const Turn& turn) {
  if (turn.outcome == Turn::Outcome::stuck) return retire(turn.reason);
  work_ += turn.work;
  const double gain = std::exchange(error_, turn.error) / turn.error;
  const double turns = std::log(turn.error / context_.options.tolerance) / std::log(gain);
  // The first turn has no rate, and always has a second.
  work_left_ = gain == kInfinity ? 0 : turns > 0 && std::isfinite(turns) ? turns * turn.work : kInfinity;
}

void SplittingShare::retire(std::string_view reason) {
  if (engine_) context_.watch.decide("splitting retires: " + std::string(reason));
  engine_.reset();
  available_ = false;
}

}  // namespace krysdp::core
