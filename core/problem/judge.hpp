// Judges a point or a ray on the data as given. Every status rests on these functions.
#pragma once

#include <optional>
#include <vector>

#include "krysdp/problem.hpp"
#include "krysdp/result.hpp"

namespace krysdp::core {

Errors errors_of(const Problem& problem, const Solution& point);

/// The Frobenius norm of F₀, F₁, ..., Fₘ.
std::vector<double> matrix_norms(const Problem& problem);

/// A ray proves that any feasible point is at least 1 / kRayTolerance times as large as the data suggest.
constexpr double kRayTolerance = 1e-8;

/// The certificate S = Σ yᵢFᵢ ⪰ 0 with cᵀy = −1, if a multiple of the point's y is one.
std::optional<Solution> primal_infeasibility_proof(const Problem& problem, const Solution& point);
/// The certificate X ⪰ 0 with Fᵢ•X = 0 and F₀•X = 1, if a multiple of the point's X is one.
std::optional<Solution> dual_infeasibility_proof(const Problem& problem, const Solution& point);

}  // namespace krysdp::core
