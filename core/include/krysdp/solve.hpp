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

/// The same, but the point is in Result::compact, and a wide block is never dense. `start` may be null.
Result solve_compact(const Problem& problem, const Options& options = {},
                     const CompactSolution* start = nullptr);

/// These throw InvalidData if the point does not fit the problem.
Errors measure_compact_errors(const Problem& problem, const CompactSolution& point);
Errors measure_errors(const Problem& problem, const Solution& point);

/// The version of the BLAS, and the kernel that it has chosen for this processor.
std::string blas_description();

}  // namespace krysdp
