// Decides what runs next: which engine, with which Newton system, from which start. It goes by counted work
// and never by the clock, tells the watch why, and has its numbers in policy.hpp.
#pragma once

#include <optional>

#include "core/run/referee.hpp"

namespace krysdp::core {

/// `start` is a point of the problem as given. With `cliques`, it adds chordal conversion to the presolve
/// steps if that pays; it is left true only if it did, and a run without them is affordable. Throws
/// OutOfMemory.
Verdict schedule(Presolve& presolve, const Referee& referee, const std::optional<CompactSolution>& start,
                 bool& cliques, Context& context);

}  // namespace krysdp::core
