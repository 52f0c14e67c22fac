// The candidates that come before the scaled model: the engines that store no dense block, and the two costly
// steps of presolve.
#pragma once

#include <vector>

#include "core/schedule/arena.hpp"

namespace krysdp::core {

/// In their order.
std::vector<std::unique_ptr<Candidate>> wide_candidates(Arena& arena);

}  // namespace krysdp::core
