// Tests of the cones in double-double arithmetic, for the ray of a barely infeasible problem: it is huge
// beside its objective.
#pragma once

#include "core/problem/measures.hpp"
#include "linalg/extended/double_double.hpp"

namespace krysdp::core {

/// Dense blocks. None at all if that would take long.
using PreciseBlocks = std::vector<std::vector<linalg::DoubleDouble>>;

PreciseBlocks precise_copy(const Problem& problem, const std::vector<BlockMatrix>& blocks);
/// Σ yᵢFᵢ.
PreciseBlocks precise_combination(const Problem& problem, View y);
/// True if there are blocks, and adding this multiple of the identity is known to take each into its cone.
bool is_precisely_near(const Problem& problem, Side side, PreciseBlocks blocks, double shift);

}  // namespace krysdp::core
