// The engines that work on the dense, scaled model: path following, and splitting where that costs less.
#pragma once

#include "core/schedule/scheduler.hpp"

namespace krysdp::core {

/// `start` is a point of the presolved problem. Throws OutOfMemory if nothing fits.
Verdict run_dense(Presolve& presolve, const Referee& referee, std::optional<CompactSolution> start,
                  Attempt& attempt, Context& context, const Policy& policy);

}  // namespace krysdp::core
