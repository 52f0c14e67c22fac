// How far a wide sparse block is from being semidefinite. A Cholesky factor proves it. Where none is
// affordable, the Lanczos method estimates it.
#pragma once

#include "krysdp/compact.hpp"
#include "linalg/runtime/parallel.hpp"

namespace krysdp::core {

/// Permits an estimate, and tells if one was made. Where a function is given none, its answer is proved.
struct Scrutiny {
  bool hurried = false;  ///< no status will rest on the answer, so a large block gets a rough estimate
  linalg::Poll poll = [] {};
  bool estimated = false;
};

/// As violation() and is_inside() of block_matrix.hpp.
double sparse_violation(linalg::Index order, const SparseBlock& entries, double enough, Scrutiny* scrutiny);
bool is_sparse_inside(linalg::Index order, const SparseBlock& entries, double shift, Scrutiny* scrutiny);

}  // namespace krysdp::core
