// The errors of a point on the data as given.
#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "core/problem/block_matrix.hpp"
#include "krysdp/result.hpp"

namespace krysdp::core {

/// An error above `enough` may be given as infinite, if that is quicker.
Errors errors_of(const Problem& problem, const CompactSolution& point,
                 double enough = std::numeric_limits<double>::infinity(), Scrutiny* scrutiny = nullptr);

/// The largest residual of an equation that has a constant, cᵢ or an entry of F₀, over one plus the sizes of
/// its own terms.
double row_error(const Problem& problem, const CompactSolution& point);

/// What the gap is divided by.
inline double gap_unit(double least, double objective, double dual_objective) {
  return least + std::abs(objective) + std::abs(dual_objective);
}
/// Its least value. That is 1, unless the objectives' constant is so large that its rounding would show.
double least_gap_unit(const Problem& problem);

/// What the first two and the next two errors are divided by.
double rhs_unit(const Problem& problem);
double cost_unit(const Problem& problem);

/// The Frobenius norm of F₀, F₁, ..., Fₘ.
std::vector<double> matrix_norms(const Problem& problem);

enum class Side { primal, dual };

/// The largest violation of the blocks of X or of S, or infinity if it is above `enough` and that is quicker.
double cone_violation(const Problem& problem, Side side, const std::vector<BlockMatrix>& matrix,
                      double enough, Scrutiny* scrutiny = nullptr);

}  // namespace krysdp::core
