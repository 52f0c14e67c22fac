// Preconditioned conjugate gradients and conjugate residual.
#pragma once

#include <span>
#include <vector>

#include "krylov/operator.hpp"
#include "linalg/parallel.hpp"

namespace krysdp::krylov {

using linalg::Index;

enum class Algorithm {
  conjugate_gradient,  ///< for a positive definite matrix
  conjugate_residual   ///< for any symmetric matrix
};

enum class Stop { converged, step_limit, stagnated, breakdown };

struct Limits {
  double tolerance;  ///< on the residual
  Index steps;
  /// Within the first `spare_steps` steps, the solve goes on past the tolerance, down to `spare_tolerance`.
  Index spare_steps = 0;
  double spare_tolerance = 0;
  /// The solve has stagnated when a window of steps leaves more than `least_gain` of the residual. Windows
  /// grow with the step count, because Krylov methods cross plateaus that are long in proportion.
  Index window = 150;
  double least_gain = 0.98;
  /// Measures the residual by √(rᵀz), where z is the preconditioned one, and not by its 2-norm.
  bool preconditioned_norm = false;
};

struct Outcome {
  Stop stop;
  Index steps;
  double residual;  ///< as recurred: the caller tests the true one
};

/// Owns the vectors of the recurrences, so that solving allocates nothing.
template <class Real>
class Solver {
 public:
  using Span = std::span<Real>;

  Solver(Index size, bool preconditioned);

  /// Solves matrix x = r from x = 0, and overwrites r. The preconditioner is null exactly if the solver was
  /// built without one. The residual of the x returned never grows with the number of steps.
  Outcome solve(Algorithm algorithm, Operator<Real>& matrix, Operator<Real>* preconditioner, Span r, Span x,
                const Limits& limits, const linalg::Poll& poll);

 private:
  struct Run;
  bool gradient_step(Run& run);
  bool residual_step(Run& run);
  bool escape_breakdown(Run& run);
  double smooth(Run& run, Span x);
  double smooth_preconditioned(Algorithm algorithm, Run& run, Span x);

  std::vector<Real> direction_, image_, product_;
  std::vector<Real> preconditioned_, iterate_, smoothed_;  // only with a preconditioner
};

}  // namespace krysdp::krylov
