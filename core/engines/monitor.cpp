#include "core/engines/monitor.hpp"

#include <algorithm>
#include <cmath>

namespace krysdp::core {

double ray_nearness(const Residuals& residuals) {
  return std::max(residuals.dual_objective / (1 + residuals.dual_norm),
                  -residuals.primal_objective / (1 + residuals.primal_norm));
}

Monitor::Monitor(const ScaledForm& form, const Referee& referee, double tolerance)
    : form_(form),
      referee_(referee),
      tolerance_(tolerance),
      feasibility_only_(linalg::largest_magnitude(form.model().c) == 0),
      best_(form.model().a) {}

Errors Monitor::estimate(const Residuals& residuals) const {
  const Units& units = model().units;
  const double infeasibility = units.primal_size(residuals.primal);
  if (feasibility_only_) return {units.offset, units.offset, {infeasibility, 0, 0, 0, 0, 0}};
  const double primal = units.offset - residuals.primal_objective * units.objective;
  const double dual = units.offset - residuals.dual_objective * units.objective;
  const double size = 1 + std::abs(primal) + std::abs(dual);
  return {primal,
          dual,
          {infeasibility, 0, residuals.dual_norm * units.dual_error, 0, (dual - primal) / size,
           residuals.gap * units.objective / size}};
}

// With a zero objective, y = 0 and S = 0 are optimal.
CompactSolution Monitor::restore(const Point& point) const {
  if (!feasibility_only_) return form_.to_problem(point);
  Point primal(model().a);
  primal.x = point.x;
  return form_.to_problem(primal);
}

std::optional<Verdict> Monitor::consider(const Point& point, const Residuals& residuals, EngineKind engine) {
  const double error = estimate(residuals).worst();
  if (error < best_error_) {
    best_error_ = error;
    best_ = point;
    best_engine_ = engine;
  }
  return error <= tolerance_ ? referee_.optimum(restore(point)) : std::nullopt;
}

std::optional<Verdict> Monitor::consider_ray(const Point& point, const Residuals& residuals) const {
  constexpr double kSuspicious = 1e3;
  return ray_nearness(residuals) > kSuspicious ? referee_.ray(form_.to_problem(point)) : std::nullopt;
}

Verdict Monitor::give_up(Status status, std::string message) const {
  Verdict verdict = referee_.last_word(restore(best_), status, std::move(message));
  verdict.engine = best_engine_;
  return verdict;
}

}  // namespace krysdp::core
