#include "core/schedule/splitting_share.hpp"

#include <algorithm>
#include <utility>

#include "core/schedule/newton_choice.hpp"
#include "core/schedule/policy.hpp"

namespace krysdp::core {

SplittingShare::SplittingShare(Monitor& monitor, Context& context)
    : monitor_(monitor),
      context_(context),
      available_(context.options.method == Method::predictor_corrector &&
                 context.options.newton == Newton::automatic && !slacks_dominate(monitor.model().a)) {}

double SplittingShare::price(const GramSource& gram) const {
  if (!available_) return kInfinity;
  if (gaining_) return -1;
  const krylov::GramCost cost = gram.cost();
  return std::max(policy::kBatch * DouglasRachford::step_work(monitor_.model().a, cost),
                  (cost.setup + charged_) / policy::kIterationsAhead);
}

Engine* SplittingShare::engine(GramSource& gram) {
  if (engine_) return engine_.get();
  gram.analyse();
  step_work_ = DouglasRachford::step_work(monitor_.model().a, gram.cost());
  bytes_ = DouglasRachford::bytes(monitor_.model().a, gram.cost());
  if (bytes_ > context_.ledger.spare()) available_ = false;
  if (!available_ || !std::exchange(planned_, true)) return nullptr;
  engine_ = std::make_unique<DouglasRachford>(gram.take(), monitor_, context_);
  return engine_.get();
}

// Batches grow with the steps so far, so that a steady rate shows as a steady gain.
double SplittingShare::budget() const {
  return std::max(policy::kBatch * step_work_, work_ / policy::kIterationsAhead);
}

void SplittingShare::record(const Turn& turn) {
  if (turn.outcome == Turn::Outcome::stuck) return retire(turn.reason);
  work_ += turn.work;
  const double gain = std::exchange(error_, turn.error) / turn.error;
  const bool settled = work_ > policy::kSettlingSteps * step_work_ || turn.error > 1;
  charged_ += (settled && gain < policy::kSlowGain ? policy::kSlowCharge : 1) * turn.work;
  gaining_ = gain > policy::kFastGain;
}

void SplittingShare::retire(std::string_view reason) {
  if (engine_) context_.watch.decide("splitting retires: " + std::string(reason));
  engine_.reset();
  available_ = false;
}

}  // namespace krysdp::core
