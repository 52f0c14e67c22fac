#pragma once

#include <sched.h>

#include <algorithm>

namespace krysdp::mpi {

/// The threads for one of a machine's ranks. `own` is its affinity, `all` the union of theirs, and `quota`
/// the cores that they may use together.
inline int core_share(const cpu_set_t& own, const cpu_set_t& all, int quota, int ranks) {
  return std::clamp(std::min(quota, CPU_COUNT(&all)) / ranks, 1, CPU_COUNT(&own));
}

}  // namespace krysdp::mpi
