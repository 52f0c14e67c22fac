// Judges a ray on the data as given.
//
// A ray that is good to 10⁻⁸ in norm shows only that any feasible point is 10⁸ times as large as the data
// suggest, and the Lyapunov matrix of a stable plant can be. So a proof must also hold term by term: it has
// to be exact for data whose entries each differ from the given ones by a relative kRayRounding. No scaling
// of the rows or the variables changes that test.
#pragma once

#include <optional>

#include "core/problem/block_matrix.hpp"

namespace krysdp::core {

constexpr double kRayTolerance = 1e-8;
constexpr double kRayRounding = 1e-12;

struct RayCheck {
  bool plausible = false;  ///< it passes the test in norm
  std::optional<CompactSolution> proof{};
};

/// Whether the point's y gives the certificate S = Σ yᵢFᵢ ⪰ 0 with cᵀy = −1.
RayCheck check_primal_infeasibility(const Problem& problem, const CompactSolution& point);
/// Whether the point's X gives the certificate X ⪰ 0 with Fᵢ•X = 0 and F₀•X = 1.
RayCheck check_dual_infeasibility(const Problem& problem, const CompactSolution& point);

/// The point's y, or its X, as a certificate if it holds term by term. For a ray that has been found on the
/// same problem in other units.
std::optional<CompactSolution> confirm_primal_infeasibility(const Problem& problem,
                                                            const CompactSolution& point);
std::optional<CompactSolution> confirm_dual_infeasibility(const Problem& problem,
                                                          const CompactSolution& point);

}  // namespace krysdp::core
