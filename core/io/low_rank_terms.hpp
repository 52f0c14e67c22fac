// The terms V D Vᵀ that a file gives for one block. They become its frame.
#pragma once

#include "core/problem/exact.hpp"
#include "core/problem/shapes.hpp"

namespace krysdp::core {

struct LowRankTerms {
  Vector vectors;    ///< all V side by side
  ExactFrame exact;  ///< the entries of each D, by the columns that it has there; and the vectors again, if
                     ///< they are wanted exactly
};

/// A frame takes the other constraints of its block too, on columns of the identity. Terms of the objective
/// are expanded, and so are all where that is no larger. Throws InvalidData or OutOfMemory.
void add_low_rank_terms(Problem& problem, LowRankTerms terms, double memory, ExactData* exact);

}  // namespace krysdp::core
