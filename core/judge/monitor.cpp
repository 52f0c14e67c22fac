#include "core/judge/monitor.hpp"

#include <algorithm>
#include <cmath>

#include "core/judge/ray_polish.hpp"
#include "core/presolve/parallels.hpp"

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
      feasibility_only_(linalg::largest_magnitude(form.model().c) == 0) {}

Errors Monitor::estimate(const Residuals& residuals) const {
  const Units& units = model().units;
  if (!feasibility_only_) return estimate_errors(units, residuals);
  return {units.offset, units.offset, {units.primal_size(residuals.primal), 0, 0, 0, 0, 0}};
}

// The judge lets the slack of an inequality take up its residual. Such rows then count by their largest
// violation, which can be far below their norm. A check costs several steps of splitting, so the checks grow
// further apart.
bool Monitor::is_worth_checking(const Errors& errors, const Residuals& residuals) {
  if (steps_++ == 0) has_inequalities_ = find_inequalities(model().a, {}).sides.nonzeros() > 0;
  Errors least = errors;
  if (has_inequalities_ && std::abs(errors.dimacs[4]) <= tolerance_) {
    const auto largest_share = [](View residual, double norm) {
      return linalg::largest_magnitude(residual) / (norm + 1e-300);
    };
    least.dimacs[0] *= largest_share(residuals.primal, residuals.primal_norm);
    least.dimacs[2] *= largest_share(residuals.dual, residuals.dual_norm);
  }
  const double error = errors.worst();
  if (least.worst() > tolerance_ ||
      (steps_ < next_check_ && error > std::min(tolerance_, 0.8 * checked_error_)))
    return false;
  next_check_ = steps_ + 2 + steps_ / 32;
  checked_error_ = error;
  return true;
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
  if (engine == EngineKind::splitting ? !is_worth_checking(errors, residuals)
                                      : error > tolerance_ && !closed) {
    judge_.bounds().follow([&] { return restore(point); });
    return std::nullopt;
  }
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
