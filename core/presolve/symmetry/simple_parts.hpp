// Splits the algebra of a partition into its simple parts. The rows of a block whose diagonal entries share a
// class are an *orbit*. On each orbit a random element is diagonalised. One of its eigenvectors is then
// closed under more random elements, eigenspace by eigenspace, which gives a basis U of one copy of a part.
// No column of U leaves its orbit, so U is sparse where the symmetry is small. Other copies, in this block or
// another, are left out.
#pragma once

#include "core/presolve/symmetry/partition.hpp"

namespace krysdp::core::symmetry {

/// An element Z of the algebra is semidefinite exactly if Uᵀ Z U is for each part.
struct SimplePart {
  Index block, order;
  std::vector<linalg::Triplet> basis;  ///< the nonzeros of U
};

/// Each class of an orthant or of free variables that is no copy of another part gives a part of order 1.
std::vector<SimplePart> find_simple_parts(const Partition& partition, std::mt19937_64& random,
                                          const linalg::Poll& poll);

}  // namespace krysdp::core::symmetry
