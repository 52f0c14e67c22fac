#include "core/judge/bound_keeper.hpp"

#include <cmath>

namespace krysdp::core {

bool BoundKeeper::is_wanted() const {
  const Options& options = context_.options;
  return options.cutoff || options.trace_bound || options.on_iteration;
}

bool BoundKeeper::prepare(const linalg::Poll& poll) {
  if (bound_) return bound_->exists();
  const bool is_turned = sense_of(presolve_.given()).swapped != context_.options.bound_dual;
  const std::optional<std::size_t> depth = is_turned ? presolve_.first_turned() : 0;
  if (!depth) return false;
  depth_ = *depth;
  // The trace is promised in the units as given.
  const bool is_promised = !is_turned || !presolve_.is_rescaled(depth_);
  return bound_
      .emplace(presolve_.problem_at(depth_), is_promised ? context_.options.trace_bound : std::nullopt, poll)
      .exists();
}

bool BoundKeeper::take(Vector y) {
  const Weights& weights = presolve_.weights_at(depth_);
  const double sign = sense_of(presolve_.given()).after(weights.sense).sign;
  const double bound = sign * (weights.offset + weights.objective * bound_.value().at(std::move(y)));
  std::optional<double>& best = context_.result.safe_bound;
  if (std::isfinite(bound) && (!best || sign * bound < sign * *best)) best = bound;
  context_.watch.stand(best);
  return best && context_.options.cutoff && sign * *best <= sign * *context_.options.cutoff;
}

void BoundKeeper::follow(const std::function<CompactSolution()>& point) {
  const double share = context_.options.cutoff ? 0.25 : 0.03;
  const double began = context_.watch.seconds();
  if (!is_wanted() || spent_ > share * began) return;
  const Watch::Scope scope(context_.watch, Phase::check);
  const bool is_cut = prepare(context_.watch.poll) && take(presolve_.undo(point(), Reading::point, depth_).y);
  spent_ += context_.watch.seconds() - began;
  if (is_cut) throw StopRequest{Status::cutoff, kCutOff};
}

bool BoundKeeper::finish(const CompactSolution& point) {
  const Watch::Scope scope(context_.watch, Phase::check);
  try {
    return prepare([] {}) && take(depth_ == 0 ? point.y : presolve_.redo(point, depth_).y);
  } catch (const linalg::NumericalError&) {  // the answer stands without a bound
    return false;
  } catch (const std::bad_alloc&) {
    return false;
  }
}

}  // namespace krysdp::core
