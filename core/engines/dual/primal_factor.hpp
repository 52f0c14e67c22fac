// A Newton step Δy of the dual barrier gives the primal point X = μ Z (S − Σ ΔyᵢFᵢ) Z, which is feasible but
// dense. Near the optimum nearly all of it lies on the leading eigenvectors P of Z, so its Nyström part
// X P (Pᵀ X P)⁺ Pᵀ X stands for it. Solves with M then adjust Δy until that part is feasible itself.
#pragma once

#include "core/engines/dual/sparse_slack.hpp"

namespace krysdp::core::dual {

struct PrimalFactor {
  Vector rows;  ///< R, a tall matrix
  Vector traces;
};

/// `slack` is factored where the step was found, and `schur` is the Cholesky factor of M there, or empty for
/// no adjustment.
PrimalFactor primal_factor(SparseSlack& slack, View schur, View rhs, double mu, Vector step, Index width);

}  // namespace krysdp::core::dual
