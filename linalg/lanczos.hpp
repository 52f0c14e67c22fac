// The smallest eigenvalue of a symmetric operator, as a step length needs it.
#pragma once

#include <functional>

#include "linalg/vector.hpp"

namespace krysdp::linalg {

/// Estimates the smallest eigenvalue of the operator apply(x, y) of order n, erring low. It is accurate to
/// about `tolerance` times the larger of its own size and `scale`. The same input gives the same answer.
double lowest_eigenvalue(Index n, const std::function<void(const double*, double*)>& apply, double tolerance,
                         double scale);

}  // namespace krysdp::linalg
