// The constraint matrices that may be semidefinite. Raising the yᵢ of one that is can only help S.
#pragma once

#include <span>
#include <vector>

#include "krysdp/problem.hpp"
#include "linalg/vector.hpp"

namespace krysdp::core {

constexpr linalg::Index kLongestRow = 16;  ///< on average, in a matrix that counts as sparse

/// It is sparse. Its diagonal has one sign, and an entry in each row that has any.
struct OneSigned {
  linalg::Index constraint;  ///< its place in y
  std::span<const Entry> entries;
  double extreme;  ///< the diagonal entry of largest size
  bool is_diagonal;
};

std::vector<OneSigned> one_signed_matrices(const Problem& problem);

/// How many entries of the data lie in each row of each block.
std::vector<std::vector<linalg::Index>> row_uses(const Problem& problem);

}  // namespace krysdp::core
