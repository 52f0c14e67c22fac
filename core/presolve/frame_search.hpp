// Finds vectors in which the constraints of one block are sparse. Two shapes are recognised, each with a few
// more entries beside it:
//
//     an arrow, whose few long rows are multiples of the vectors, as in Aᵀ P + P A;
//     a matrix of low rank, whose range some of the vectors span, as a aᵀ or Aᵀ P A.
#pragma once

#include <optional>

#include "core/problem/shapes.hpp"
#include "linalg/runtime/parallel.hpp"

namespace krysdp::core {

struct FoundFrame {
  Vector vectors;
  std::vector<Entry> entries;  ///< of the Bᵢ, in any order
};

/// Each part has the entries of one constraint. Nothing once a quarter of all entries has been left as it is.
/// What the result stands for differs from the parts by rounding.
std::optional<FoundFrame> search_frame(Index order, const std::vector<std::span<const Entry>>& parts,
                                       const linalg::Poll& poll);

}  // namespace krysdp::core
