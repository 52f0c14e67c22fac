// The constraint matrices that may be semidefinite. Raising the yᵢ of one that is can only help S.
#pragma once

#include <vector>

#include "krysdp/problem.hpp"
#include "linalg/vector.hpp"

namespace krysdp::core::dual {

/// Its diagonal has one sign, and an entry in each row that has any.
struct OneSigned {
  linalg::Index constraint;  ///< its place in y
  double extreme;            ///< the diagonal entry of largest size
  bool is_diagonal;
};

std::vector<OneSigned> one_signed_matrices(const Problem& problem);

}  // namespace krysdp::core::dual
