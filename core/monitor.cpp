#include "core/monitor.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/problem/judge.hpp"
#include "core/problem/validation.hpp"

namespace krysdp::core {
namespace {

constexpr double kNearOptimal = 1000;
constexpr double kProgress = 0.9;
constexpr double kFar = 1e-2;
// A point is tried as a ray once its objective is this many times what its residual can explain.
constexpr double kRaySuspicion = 1e3;

}  // namespace

Monitor::Monitor(const Problem& problem, const Reduction& reduction, double tolerance)
    : problem_(problem),
      reduction_(reduction),
      tolerance_(tolerance),
      feasibility_only_(linalg::largest_magnitude(reduction.model().c) == 0),
      best_(reduction.model().a),
      best_error_(std::numeric_limits<double>::infinity()) {
  start_again();
}

void Monitor::start_again() {
  records_.fill(std::numeric_limits<double>::infinity());
  without_progress_ = 0;
}

Errors Monitor::estimate(const Residuals& residuals) const {
  const Units& units = reduction_.model().units;
  const double infeasibility = units.primal_size(residuals.primal);
  if (feasibility_only_) return {0, 0, {infeasibility, 0, 0, 0, 0, 0}};
  const double primal = -residuals.primal_objective * units.objective;
  const double dual = -residuals.dual_objective * units.objective;
  const double size = 1 + std::abs(primal) + std::abs(dual);
  return {primal,
          dual,
          {infeasibility, 0, residuals.dual_norm * units.dual_error, 0, (dual - primal) / size,
           residuals.gap * units.objective / size}};
}

// With a zero objective, y = 0 and S = 0 are optimal.
Solution Monitor::restore(const Point& point) const {
  if (!feasibility_only_) return reduction_.to_problem(point);
  Point primal(reduction_.model().a);
  primal.x = point.x;
  return reduction_.to_problem(primal);
}

std::optional<Result> Monitor::as_optimum(Solution solution) const {
  const Errors errors = errors_of(problem_, solution);
  if (errors.worst() > tolerance_) return std::nullopt;
  return Result{Status::optimal, "all six errors are within the tolerance", std::move(solution), errors, {}};
}

std::optional<Result> Monitor::as_ray(const Solution& solution) const {
  const auto result = [&](Status status, const char* message, Solution ray) {
    const Errors errors = errors_of(problem_, ray);
    return Result{status, message, std::move(ray), errors, {}};
  };
  if (auto ray = primal_infeasibility_proof(problem_, solution)) {
    return result(Status::primal_infeasible, "the primal problem is infeasible: y is a ray", std::move(*ray));
  }
  if (auto ray = dual_infeasibility_proof(problem_, solution)) {
    return result(Status::dual_infeasible, "the dual problem is infeasible: X is a ray", std::move(*ray));
  }
  return std::nullopt;
}

std::optional<Result> Monitor::consider(const Point& point, const Residuals& residuals) {
  const double error = estimate(residuals).worst();
  if (error < best_error_) {
    best_error_ = error;
    best_ = point;
  }
  return error <= tolerance_ ? as_optimum(restore(point)) : std::nullopt;
}

std::optional<Result> Monitor::examine(const Point& point, const Residuals& residuals) {
  if (auto result = consider(point, residuals)) return result;
  const double nearness = std::max(residuals.dual_objective / (1 + residuals.dual_norm),
                                   -residuals.primal_objective / (1 + residuals.primal_norm));
  if (nearness > kRaySuspicion) {
    if (auto result = as_ray(reduction_.to_problem(point))) return result;
  }

  // Far from a solution the relative errors can stand still while the absolute ones fall, or a ray nears.
  const Errors errors = estimate(residuals);
  const double error = errors.worst();
  const bool far = records_[0] > kFar;
  gap_exhausted_ = !far && !feasibility_only_ && errors.dimacs[5] < 0.1 * error;
  const std::array measures{error, far ? residuals.gap : records_[1],
                            far ? residuals.primal_norm + residuals.dual_norm : records_[2],
                            nearness > 1 ? 1 / nearness : records_[3]};
  ++without_progress_;
  for (std::size_t k = 0; k < measures.size(); ++k) {
    if (measures[k] < kProgress * records_[k]) {
      records_[k] = measures[k];
      without_progress_ = 0;
    }
  }
  return std::nullopt;
}

bool Monitor::stalled(Index patience) const {
  return without_progress_ >= (gap_exhausted_ ? patience / 4 : patience);
}

Result Monitor::give_up(Status status, std::string message) const {
  Result result{status, std::move(message), restore(best_), {}, {}};
  result.errors = errors_of(problem_, result.solution);
  if (!std::isfinite(result.errors.worst())) {
    result = {Status::numerical_failure,
              "the solution is beyond the range of a double",
              zero_solution(problem_),
              {},
              {}};
    result.errors = errors_of(problem_, result.solution);
  }
  const bool stuck = status == Status::stalled || status == Status::numerical_failure;
  if (stuck && result.errors.worst() <= kNearOptimal * tolerance_) result.status = Status::near_optimal;
  if (result.errors.worst() <= tolerance_) result.status = Status::optimal;
  return result;
}

}  // namespace krysdp::core
