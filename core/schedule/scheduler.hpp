#pragma once

#include "core/schedule/arena.hpp"

namespace krysdp::core {

/// Takes a presolved problem to a verdict: lists the candidates, and holds their contest.
Verdict schedule(Arena& arena);

/// Whether a restart could do better.
bool is_stuck(Status status);

}  // namespace krysdp::core
