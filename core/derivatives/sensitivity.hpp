// How a solution answers a change of c and F₀, and how far that can be trusted. The answer is the Hessian of
// the optimal value, so it is symmetric, and the same solve gives a gradient.
#pragma once

#include "core/derivatives/jacobian.hpp"
#include "core/derivatives/scaled_problem.hpp"
#include "krysdp/derivatives.hpp"

namespace krysdp::core {

class Sensitivity {
 public:
  /// These throw StopRequest or OutOfMemory.
  Sensitivity(const Problem& problem, CompactSolution point, Context& context);
  Derivative answer(View rhs, std::vector<BlockMatrix> objective, Context& context);
  /// As Derivatives::freedom().
  std::optional<Solution> freedom(Context& context);

  /// The solution, perhaps with more digits than it came with.
  [[nodiscard]] const CompactSolution& point() const { return point_; }

 private:
  [[nodiscard]] Pair noise() const;
  bool is_unique(Context& context);

  const Problem& problem_;
  ScaledProblem scaled_;
  Jacobian jacobian_;
  CompactSolution point_;
  std::string_view doubt_;
};

}  // namespace krysdp::core
