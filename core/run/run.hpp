// A whole run: equilibrate, presolve, schedule the engines, undo, judge.
#pragma once

#include <optional>

#include "core/run/referee.hpp"

namespace krysdp::core {

/// Adds its warnings to the context's result. Throws OutOfMemory.
Verdict run(const Problem& problem, const std::optional<CompactSolution>& start, Context& context);

}  // namespace krysdp::core
