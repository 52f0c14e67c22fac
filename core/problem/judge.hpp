// Judges a point or a ray on the data as given. Every status rests on these functions.
#pragma once

#include <optional>
#include <vector>

#include "core/problem/block_matrix.hpp"
#include "krysdp/result.hpp"

namespace krysdp::core {

/// An error above `enough` may be given as infinite, if that is quicker.
Errors errors_of(const Problem& problem, const CompactSolution& point,
                 double enough = std::numeric_limits<double>::infinity());

/// What the first two and the next two errors are divided by.
double rhs_unit(const Problem& problem);
double cost_unit(const Problem& problem);

/// The Frobenius norm of F₀, F₁, ..., Fₘ.
std::vector<double> matrix_norms(const Problem& problem);

/// A ray proves that any feasible point is at least 1 / kRayTolerance times as large as the data suggest.
constexpr double kRayTolerance = 1e-8;

/// The certificate S = Σ yᵢFᵢ ⪰ 0 with cᵀy = −1, if a multiple of the point's y is one.
std::optional<CompactSolution> primal_infeasibility_proof(const Problem& problem,
                                                          const CompactSolution& point);
/// The certificate X ⪰ 0 with Fᵢ•X = 0 and F₀•X = 1, if a multiple of the point's X is one.
std::optional<CompactSolution> dual_infeasibility_proof(const Problem& problem, const CompactSolution& point);

}  // namespace krysdp::core
