// Decides what runs next: which engine, with which Newton system, from which start. It goes by counted work
// and never by the clock, tells the watch why, and has its numbers in policy.hpp.
#pragma once

#include <optional>

#include "core/run/referee.hpp"

namespace krysdp::core {

/// `start` is a point of the presolved problem. Throws OutOfMemory.
Verdict schedule(Presolve& presolve, const Referee& referee, std::optional<CompactSolution> start,
                 Context& context);

}  // namespace krysdp::core
