// What all parts of one run share.
#pragma once

#include <algorithm>

#include "core/run/ledger.hpp"
#include "core/run/watch.hpp"

namespace krysdp::core {

struct Context {
  const Options options;
  linalg::Team team{options.threads};
  Watch watch{options, team};
  Ledger ledger{memory_allowed(options.memory_limit)};
  /// The parts fill in its record of work. The answer comes last.
  Result result{};

  /// A dense matrix of this order over the constraints is about to be formed.
  void note_dense(std::int64_t order) {
    result.largest_dense_order = std::max(result.largest_dense_order, order);
  }
};

}  // namespace krysdp::core
