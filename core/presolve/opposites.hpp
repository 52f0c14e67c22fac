// Finds sparse vectors that are negative multiples of each other.
#pragma once

#include <vector>

#include "linalg/sparse_matrix.hpp"

namespace krysdp::core {

/// Column `second` is −ratio times column `first`, to rounding.
struct Opposites {
  linalg::Index first, second;
  double ratio;
};

/// Pairs of columns, none of which is in two pairs. Equal patterns must be in equal order.
std::vector<Opposites> find_opposites(const linalg::SparseMatrix& matrix);

}  // namespace krysdp::core
