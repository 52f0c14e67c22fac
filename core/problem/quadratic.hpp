// A convex quadratic objective ½ yᵀP y, as the cone 2 · 1 · t ≥ ‖Lᵀy‖² for a sparse factor P = L Lᵀ.
#pragma once

#include "core/problem/shapes.hpp"

namespace krysdp::core {

/// Adds the cone as a last block, and t as a last y with the cost 1. `upper` has P's entries once each, with
/// the constraints' numbers as rows and columns. Throws InvalidData if P is indefinite beyond rounding.
void add_epigraph(const std::vector<Entry>& upper, std::vector<BlockShape>& blocks, Vector& rhs,
                  std::vector<Entry>& entries);

}  // namespace krysdp::core
