// An answer in double precision lies on the boundary of its cone, or just outside. A proof needs room. So the
// answer is moved a little towards an inner point, and back to its equations.
#pragma once

#include "core/precise/prover.hpp"

namespace krysdp::core::precise {

/// The best bounds that it finds go to `bound`, also if a limit then ends the search.
void seek_lower_bound(const Form& form, Prover& prover, const CompactSolution& point, Context& context,
                      std::optional<Real>& bound);
void seek_upper_bound(const Form& form, Prover& prover, const CompactSolution& point, Context& context,
                      std::optional<Real>& bound);

/// The answer for other data in the problem's blocks, if it finds one.
std::optional<CompactSolution> solve_perturbed(const Problem& problem, Vector rhs, std::vector<Entry> entries,
                                               double tolerance, Context& context);

}  // namespace krysdp::core::precise
