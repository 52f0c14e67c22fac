// Whether a sparse symmetric matrix has a sparse factor, asked in linear time. On a pattern that fills in,
// an ordering takes far longer than that to say so.
#pragma once

#include "linalg/sparse/sparse_matrix.hpp"

namespace krysdp::linalg {

/// The flops beyond which a factor of a matrix with this many entries in a triangle is out of proportion.
constexpr double affordable_flops(Index entries) {
  return 3e10 + 2e4 * static_cast<double>(entries);
}

/// True if the pattern, given by its lower triangle, shows separators too large for affordable_flops().
bool fills_in(const SparseMatrix& lower);

}  // namespace krysdp::linalg
