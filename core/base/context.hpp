// What all parts of one run share.
#pragma once

#include <algorithm>

#include "core/base/dense_factor.hpp"
#include "core/base/ledger.hpp"
#include "core/base/sense.hpp"
#include "core/base/watch.hpp"

namespace krysdp::core {

struct Context {
  const Options options;
  FactorHome& home = this_process();
  linalg::Team team{options.threads};
  Watch watch{options, team, [this] { home.listen(); }};
  Ledger ledger{memory_allowed(options.memory_limit)};
  /// The parts fill in its record of work. The answer comes last.
  Result result{};

  /// From the problem that the engines solve to the one that the user knows.
  Sense sense{};

  /// Keeps a step, and shows it. False if the user wants the run to stop.
  bool record(Iteration step) {
    step.errors = sense.of(step.errors);
    return watch.report(result.iterations.emplace_back(step));
  }

  /// True once there is a point that is worth more than an error.
  [[nodiscard]] bool has_moved() const { return !result.iterations.empty() || result.splitting_steps > 0; }

  /// A dense matrix of this order over the constraints is about to be formed.
  void note_dense(std::int64_t order) {
    result.largest_dense_order = std::max(result.largest_dense_order, order);
  }
};

}  // namespace krysdp::core
