// Solving, and judging an answer. Different threads may call these at the same time.
#pragma once

#include "krysdp/options.hpp"
#include "krysdp/problem.hpp"
#include "krysdp/result.hpp"

namespace krysdp {

/// Throws InvalidOptions or OutOfMemory, and passes on what `on_iteration` throws.
Result solve(const Problem& problem, const Options& options = {});
/// The same, from a given point. Throws InvalidData if that does not fit the problem.
Result solve(const Problem& problem, const Options& options, const Solution& start);

/// Throws InvalidData if the point does not fit the problem.
Errors measure_errors(const Problem& problem, const Solution& point);

}  // namespace krysdp
