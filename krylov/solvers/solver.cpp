#include "krylov/solvers/solver.hpp"

#include <algorithm>
#include <cmath>

namespace krysdp::krylov {

using linalg::combine;
using linalg::dot;

std::optional<Stop> Progress::review(Index steps, double residual) {
  const bool enough =
      steps >= std::min(limits_.spare_steps, limits_.steps) || residual <= limits_.spare_tolerance;
  if (residual <= limits_.tolerance && enough) return Stop::converged;
  if (steps >= limits_.steps) return Stop::step_limit;
  if (steps == window_end_) {
    if (!(residual < limits_.least_gain * window_residual_)) return Stop::stagnated;
    window_residual_ = residual;
    window_end_ += std::max(limits_.window, steps / 2);
  }
  if (steps == 0) window_residual_ = residual;
  return std::nullopt;
}

struct Solver::Run {
  Operator<double>& matrix;
  Operator<double>* preconditioner;
  Span r, z, x;         // z is the preconditioned residual, or r itself
  double previous = 0;  // the last step's numerator; zero restarts the recurrence
  double residual = 0;
};

Solver::Solver(Index size, bool preconditioned)
    : direction_(size),
      image_(size),
      product_(size),
      preconditioned_(preconditioned ? size : 0),
      iterate_(preconditioned_.size()),
      smoothed_(preconditioned_.size()) {}

bool Solver::gradient_step(Run& run) {
  const double numerator = dot(run.r, run.z);
  combine(1, run.z, run.previous == 0 ? 0 : numerator / run.previous, direction_, direction_);
  run.matrix.apply(direction_, image_);
  const double length = numerator / dot(direction_, image_);
  if (!(length > 0) || !std::isfinite(length)) return false;
  combine(1, run.x, length, direction_, run.x);
  combine(1, run.r, -length, image_, run.r);
  if (run.preconditioner != nullptr) run.preconditioner->apply(run.r, run.z);
  run.previous = numerator;
  return true;
}

bool Solver::residual_step(Run& run) {
  run.matrix.apply(run.z, product_);
  const double numerator = dot(run.z, product_);
  const double carry = run.previous == 0 ? 0 : numerator / run.previous;
  combine(1, run.z, carry, direction_, direction_);
  combine(1, product_, carry, image_, image_);
  if (run.preconditioner != nullptr) run.preconditioner->apply(image_, product_);
  const double length = numerator / dot(image_, run.preconditioner != nullptr ? product_ : image_);
  if (!(length > 0) || !std::isfinite(length)) return false;
  combine(1, run.x, length, direction_, run.x);
  if (run.preconditioner != nullptr) combine(1, run.z, -length, product_, run.z);
  combine(1, run.r, -length, image_, run.r);
  run.previous = numerator;
  return true;
}

// Minimal residual smoothing (Zhou and Walker 1994): a preconditioned method minimises another norm than
// the one that is tested, so x moves to the best point on the line to the new iterate.
double Solver::smooth(Run& run, Span x) {
  combine(1, run.r, -1, smoothed_, product_);
  const double squares = dot(product_, product_);
  const double share = squares > 0 ? -dot(smoothed_, product_) / squares : 0;
  combine(1, smoothed_, share, product_, smoothed_);
  combine(1 - share, x, share, run.x, x);
  return std::sqrt(dot(smoothed_, smoothed_));
}

// Conjugate residual minimises this norm as it is. The residuals of conjugate gradients are orthogonal in it,
// so their smoothing needs only their sizes.
double Solver::smooth_preconditioned(Algorithm algorithm, Run& run, Span x) {
  const double now = std::abs(dot(run.r, run.z));
  const double before = run.residual * run.residual;
  const double share = algorithm == Algorithm::conjugate_gradient ? before / (before + now) : 1;
  combine(1 - share, x, share, run.x, x);
  return std::sqrt(share * now);
}

Outcome Solver::solve(Algorithm algorithm, Operator<double>& matrix, Operator<double>* preconditioner, Span r,
                      Span x, const Limits& limits, const linalg::Poll& poll) {
  Run run{matrix, preconditioner, r, r, x, 0, std::sqrt(dot(r, r))};
  for (const Span vector : {x, Span(direction_), Span(image_), Span(iterate_)}) std::ranges::fill(vector, 0);
  if (preconditioner != nullptr) {
    run.z = preconditioned_;
    run.x = iterate_;
    std::ranges::copy(r, smoothed_.begin());
    preconditioner->apply(r, run.z);
    if (limits.preconditioned_norm) run.residual = std::sqrt(std::abs(dot(r, run.z)));
  }
  Progress progress(limits);
  for (Index steps = 0;; ++steps) {
    if (const std::optional<Stop> stop = progress.review(steps, run.residual))
      return {*stop, steps, run.residual};
    poll();
    const bool moved = algorithm == Algorithm::conjugate_gradient ? gradient_step(run) : residual_step(run);
    if (!moved)
      return {run.residual <= limits.tolerance ? Stop::converged : Stop::breakdown, steps + 1, run.residual};
    if (preconditioner == nullptr) {
      run.residual = std::sqrt(dot(r, r));
    } else {
      run.residual = limits.preconditioned_norm ? smooth_preconditioned(algorithm, run, x) : smooth(run, x);
    }
  }
}

}  // namespace krysdp::krylov
