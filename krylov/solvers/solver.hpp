// Preconditioned conjugate gradients and conjugate residual.
#pragma once

#include <optional>

#include "krylov/operators/operator.hpp"
#include "linalg/runtime/parallel.hpp"

namespace krysdp::krylov {

using linalg::Index;

/// Both are for a positive semidefinite matrix.
enum class Algorithm { conjugate_gradient, conjugate_residual };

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

/// Holds a solve to its limits.
class Progress {
 public:
  explicit Progress(const Limits& limits) : limits_(limits), window_end_(limits.window) {}

  /// To be asked before each step.
  std::optional<Stop> review(Index steps, double residual);

 private:
  const Limits& limits_;
  Index window_end_;
  double window_residual_ = 0;
};

/// Owns the vectors of the recurrences, so that solving allocates nothing.
class Solver {
 public:
  using Span = linalg::Span;

  Solver(Index size, bool preconditioned);

  /// Solves matrix x = r from x = 0, and overwrites r. The preconditioner is null exactly if the solver was
  /// built without one. The residual of the x returned never grows with the number of steps.
  Outcome solve(Algorithm algorithm, Operator<double>& matrix, Operator<double>* preconditioner, Span r,
                Span x, const Limits& limits, const linalg::Poll& poll);

 private:
  struct Run;
  bool gradient_step(Run& run);
  bool residual_step(Run& run);
  double smooth(Run& run, Span x);
  double smooth_preconditioned(Algorithm algorithm, Run& run, Span x);

  linalg::Vector direction_, image_, product_;
  linalg::Vector preconditioned_, iterate_, smoothed_;  // only with a preconditioner
};

}  // namespace krysdp::krylov
