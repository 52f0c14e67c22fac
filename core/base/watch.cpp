#include "core/base/watch.hpp"

#include <limits>
#include <utility>

namespace krysdp::core {
namespace {

const char* phase_name(std::size_t phase) {
  constexpr std::array kNames{"presolve",     "planning",  "path_following", "newton_setup",
                              "newton_solve", "splitting", "factored",       "dual_scaling",
                              "check",        "symmetry",  "refinement",     "precise_path"};
  return kNames.at(phase);
}

}  // namespace

Watch::Watch(const Options& options, linalg::Team& team, linalg::Poll listen)
    : poll([this] { look(); }), options_(options), team_(team), listen_(std::move(listen)) {
  standing_.error = std::numeric_limits<double>::infinity();
}

void Watch::look() {
  if (refused_) throw StopRequest{Status::interrupted, "the callback stopped the run"};
  team_.adapt();
  listen_();
  const double now = seconds();
  if (now - last_news_ >= options_.progress_interval)
    tell(false, phase_name(static_cast<std::size_t>(phase_)));
  if (options_.interrupt != nullptr && *options_.interrupt)
    throw StopRequest{Status::interrupted, "interrupted"};
  if (options_.time_limit && now > *options_.time_limit) {
    throw StopRequest{Status::time_limit, "the time limit is reached"};
  }
}

void Watch::tell(bool decision, std::string message) {
  last_news_ = standing_.seconds = seconds();
  standing_.decision = decision;
  standing_.message = std::move(message);
  if (options_.on_progress) options_.on_progress(standing_);
}

void Watch::stand(EngineKind engine, std::int64_t steps, double error) {
  standing_.engine = engine;
  standing_.steps = steps;
  standing_.error = error;
}

void Watch::decide(std::string message) {
  tell(true, std::move(message));
}

void Watch::report(const Iteration& iteration) {
  if (!options_.on_iteration) return;
  last_news_ = seconds();
  refused_ = refused_ || !options_.on_iteration(iteration);
}

Phase Watch::enter(Phase phase) {
  const double now = seconds();
  times_[static_cast<std::size_t>(phase_)] += now - std::exchange(phase_began_, now);
  return std::exchange(phase_, phase);
}

std::vector<PhaseTime> Watch::phases() {
  enter(phase_);
  std::vector<PhaseTime> result;
  for (std::size_t phase = 0; phase < times_.size(); ++phase) {
    if (times_[phase] > 0) result.push_back({phase_name(phase), times_[phase]});
  }
  return result;
}

}  // namespace krysdp::core
