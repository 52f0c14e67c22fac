// Measures in double-double arithmetic, for a point or a ray that is huge beside what it has to meet.
#pragma once

#include "core/problem/measures.hpp"
#include "linalg/dense/double_double.hpp"

namespace krysdp::core {

/// F₀•X, and Fᵢ•X − cᵢ for i = 1..m. They are right however much their terms cancel, but for those in a
/// frame.
Vector precise_residuals(const Problem& problem, const std::vector<BlockMatrix>& x);

/// Dense blocks. None at all if that would take long.
using PreciseBlocks = std::vector<std::vector<linalg::DoubleDouble>>;

PreciseBlocks precise_copy(const Problem& problem, const std::vector<BlockMatrix>& blocks);
/// Σ yᵢFᵢ.
PreciseBlocks precise_combination(const Problem& problem, View y);
/// True if there are blocks, and adding this multiple of the identity is known to take each into its cone.
bool is_precisely_near(const Problem& problem, Side side, PreciseBlocks blocks, double shift);

}  // namespace krysdp::core
