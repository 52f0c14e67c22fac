// Proofs in rational numbers, for problems whose blocks can be held whole.
#pragma once

#include "core/precise/form.hpp"

namespace krysdp::core::precise {

/// The precision in which a point is examined, and the digits that its bounds are given with.
std::pair<Bits, int> precision_of(const PreciseSolution& point);

/// With `whole`, it gives the texts too, and solves in more digits if the point has too few.
Certificate prove_exactly(const PreciseProblem& problem, Status status, const PreciseSolution& point,
                          bool whole, Context& context);

/// What to tell the user of work that a limit or a breakdown has ended, or nothing if it has come to its end.
std::string hindrance_of(const std::function<void()>& work);

}  // namespace krysdp::core::precise
