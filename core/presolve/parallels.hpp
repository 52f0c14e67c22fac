// Finds sparse vectors that are multiples of each other, to rounding.
#pragma once

#include <vector>

#include "linalg/schur/constraint_map.hpp"

namespace krysdp::core {

/// A column is `ratio` times the first of its group.
struct Parallel {
  linalg::Index column;
  double ratio;
};

/// Groups of two or more columns. Equal patterns must be in equal order.
std::vector<std::vector<Parallel>> find_parallels(const linalg::SparseMatrix& matrix);

/// Column `second` is −ratio times column `first`.
struct Opposites {
  linalg::Index first, second;
  double ratio;
};

/// No column is in two pairs.
std::vector<Opposites> find_opposites(const linalg::SparseMatrix& matrix);

/// The constraints that are inequalities a•X ≤ b, because they have a slack variable of their own.
struct Inequalities {
  /// Column i is a, with b below it if that is wanted. It is empty if there is no slack.
  linalg::SparseMatrix sides;
  std::vector<linalg::Position> slacks;
  linalg::Vector signs;  ///< of the slacks' coefficients: the side is that times the constraint
};
Inequalities find_inequalities(const linalg::ConstraintMap& a, linalg::View b_if_wanted);

}  // namespace krysdp::core
