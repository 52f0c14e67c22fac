#include "core/judge/monitor.hpp"

#include <algorithm>
#include <cmath>

#include "core/judge/ray_polish.hpp"

namespace krysdp::core {

namespace {

constexpr double kLastDigits = 1000;
// With more constraints, the last digits of a degenerate problem can cost more than a restart.
constexpr Index kCostlyRows = 1000;

double size_of(const Point& point) {
  return std::max(linalg::norm(point.x), linalg::norm(point.s));
}

}  // namespace

double ray_nearness(const Residuals& residuals) {
  return std::max(residuals.dual_objective / (1 + residuals.dual_norm),
                  -residuals.primal_objective / (1 + residuals.primal_norm));
}

Monitor::Monitor(const ScaledForm& form, Judge& judge, double tolerance)
    : form_(form),
      judge_(judge),
      tolerance_(tolerance),
      feasibility_only_(linalg::largest_magnitude(form.model().c) == 0),
      next_check_(tolerance) {}

Errors Monitor::estimate(const Residuals& residuals) const {
  const Units& units = model().units;
  if (!feasibility_only_) return estimate_errors(units, residuals);
  return {units.offset, units.offset, {units.primal_size(residuals.primal), 0, 0, 0, 0, 0}};
}

// With a zero objective, y = 0 and S = 0 are optimal.
CompactSolution Monitor::restore(const Point& point) const {
  if (!feasibility_only_) return form_.to_problem(point);
  Point primal(model().a);
  primal.x = point.x;
  return form_.to_problem(primal);
}

std::optional<Verdict> Monitor::consider(const Point& point, const Residuals& residuals, EngineKind engine) {
  const Errors errors = estimate(residuals);
  const double error = errors.worst();
  Doubts doubts;
  if (engine == EngineKind::path_following) {
    if (history_.empty() || error < history_.back().first) history_.emplace_back(error, size_of(point));
    doubts.runaway = runs_away(point, error);
  }
  if (error <= tolerance_) doubts.value = errors.objective;
  judge_.offer(error, engine, doubts, [&] { return [this, point] { return restore(point); }; });
  // Presolve weighs the residuals only roughly, so a closed gap is worth a check too, where iterations are
  // few.
  const bool closed = engine == EngineKind::path_following && !feasibility_only_ &&
                      std::max(std::abs(errors.dimacs[4]), errors.dimacs[5]) < tolerance_;
  if (engine == EngineKind::path_following && judge_.is_fragile() && error < kLastDigits * tolerance_ &&
      std::ssize(point.y) > kCostlyRows) {
    if (std::optional<Verdict> verdict = judge_.foresee(restore(point), errors)) return verdict;
  }
  if (error > next_check_ && !closed) return std::nullopt;
  if (engine == EngineKind::splitting) next_check_ = 0.8 * error;  // a check costs several of its steps
  std::optional<Verdict> verdict = judge_.optimum(restore(point), errors);
  if (verdict) verdict->doubts.runaway |= doubts.runaway;
  return verdict;
}

// The central path of a well-posed problem converges, so the last digits leave the size of the point as it
// is.
bool Monitor::runs_away(const Point& point, double error) const {
  constexpr double kGrowth = 10;
  constexpr double kLarge = 1e3;  // on the scaled model
  const auto earlier =
      std::ranges::find_if(history_, [&](const auto& record) { return record.first < kLastDigits * error; });
  const double before = earlier == history_.begin() || earlier == history_.end()
                            ? kInfinity
                            : std::min(earlier->second, earlier[-1].second);
  return !feasibility_only_ && size_of(point) > std::max(kLarge, kGrowth * before);
}

std::optional<Verdict> Monitor::consider_ray(const Point& point, const Residuals& residuals) const {
  constexpr double kSuspicious = 1e3;
  return ray_nearness(residuals) > kSuspicious ? judge_.ray(form_.to_problem(point)) : std::nullopt;
}

std::optional<Verdict> Monitor::consider_polished_ray(const Point& point, const linalg::Poll& poll) const {
  Point ray(model().a);
  ray.x = polish_ray(model().a, point.x, poll);
  if (!(linalg::dot(model().c, ray.x) < 0)) return std::nullopt;
  linalg::scale(linalg::norm(point.x), ray.x, ray.x);
  return judge_.ray(form_.to_problem(ray));
}

}  // namespace krysdp::core
