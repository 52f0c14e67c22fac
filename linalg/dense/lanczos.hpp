// The smallest eigenvalue of a symmetric operator.
#pragma once

#include <functional>

#include "linalg/dense/vector.hpp"

namespace krysdp::linalg {

/// Estimates the smallest eigenvalue of the operator apply(x, y) of order n, erring low. It is accurate to
/// about `tolerance` times the larger of its own size and `scale`. The same input gives the same answer.
double lowest_eigenvalue(Index n, const std::function<void(const double*, double*)>& apply, double tolerance,
                         double scale);

/// The same for a huge operator: it keeps three vectors, and takes up to this many steps. The accuracy is
/// about 1%, or `accuracy` if that is more.
double lowest_eigenvalue_unstored(Index n, const std::function<void(View, Span)>& apply, double accuracy,
                                  Index most_steps);

}  // namespace krysdp::linalg
