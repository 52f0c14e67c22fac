#include "core/engine/referee.hpp"

#include <cmath>
#include <utility>

#include "core/problem/judge.hpp"
#include "core/problem/rays.hpp"
#include "core/problem/settling.hpp"
#include "linalg/dense.hpp"

namespace krysdp::core {
namespace {

// The errors on the equilibrated data are relative to 1 plus this share of the solution.
constexpr double kSolutionShare = 1e-3;
constexpr const char* kNotPostsolved = "the optimum after facial reduction cannot be postsolved";

double largest_entry(const Problem& problem, const std::vector<BlockMatrix>& x) {
  double largest = 0;
  for (std::size_t b = 0; b < x.size(); ++b) {
    for (std::int32_t i = 0; i < problem.blocks()[b].order; ++i)
      largest = std::max(largest, std::abs(value_at(problem.blocks()[b], x[b], i, i)));
  }
  return largest;
}

Verdict better(Verdict first, Verdict second) {
  const auto rank = [](const Verdict& verdict) {
    return std::tuple(verdict.status != Status::optimal, verdict.status != Status::near_optimal,
                      verdict.errors.worst());
  };
  return rank(second) < rank(first) ? std::move(second) : std::move(first);
}

}  // namespace

// What the DIMACS errors can hide. Divided by its slack, so that it compares with the tolerance.
double Referee::hidden_error(const CompactSolution& point, double enough) const {
  const double rows = row_error(presolve_.given(), point) / kEquilibratedSlack;
  if (!equilibrated_ || rows > enough) return rows;
  CompactSolution scaled = point;
  equilibrated_->step.redo(scaled);
  Scrutiny scrutiny{.poll = context_.watch.poll};
  // The solution can be far larger than the data suggest, as where a bound that looks idle is not.
  const double x_unit = 1 + kSolutionShare * largest_entry(equilibrated_->problem, scaled.x);
  const double s_unit = 1 + kSolutionShare * linalg::largest_magnitude(scaled.y);
  Errors errors = errors_of(equilibrated_->problem, scaled,
                            kEquilibratedSlack * enough * std::max(x_unit, s_unit), &scrutiny);
  for (std::size_t k = 0; k < 4; ++k) errors.dimacs[k] /= k < 2 ? x_unit : s_unit;
  return std::max(rows, errors.worst() / kEquilibratedSlack);
}

std::optional<Verdict> Referee::optimum(CompactSolution point, const Errors& estimate) const {
  constexpr double kSettled = 0.01;  // of the tolerance
  const Watch::Scope scope(context_.watch, Phase::check);
  const double tolerance = context_.options.tolerance;
  if (!presolve_.is_fragile()) return given_optimum(presolve_.undo(std::move(point), Reading::point));
  if (auto verdict = given_optimum(presolve_.undo(point, Reading::point))) {
    // It got back into the cones only by the grace of the tolerance.
    verdict->doubts.runaway =
        std::max(verdict->errors.dimacs[1], verdict->errors.dimacs[3]) > kSettled * tolerance;
    return verdict;
  }
  if (estimate.worst() > kSettled * tolerance) return std::nullopt;
  Verdict verdict = last_word(std::move(point), Status::stalled, kNotPostsolved);
  verdict.doubts.value = estimate.objective;
  return verdict;
}

std::optional<Verdict> Referee::foresee(CompactSolution point, const Errors& estimate) const {
  constexpr double kFarOutside = 100;  // times the other errors
  const Watch::Scope scope(context_.watch, Phase::check);
  const double bound = kFarOutside * std::max(estimate.worst(), 10 * context_.options.tolerance);
  Scrutiny scrutiny{.poll = context_.watch.poll};
  const Errors errors = errors_of(presolve_.given(), presolve_.undo(point, Reading::point), bound, &scrutiny);
  if (std::max(errors.dimacs[1], errors.dimacs[3]) <= bound) return std::nullopt;
  return last_word(std::move(point), Status::stalled, kNotPostsolved, EngineKind::path_following,
                   {.value = estimate.objective, .value_error = estimate.worst()});
}

std::optional<Verdict> Referee::ray(CompactSolution point) const {
  const Watch::Scope scope(context_.watch, Phase::check);
  const Problem& reduced = presolve_.problem();
  // Steps leave an error in the equations of free variables, which postsolve may put where nothing settles
  // it.
  if (presolve_.weights().sense.swapped && linalg::dot(reduced.rhs(), point.y) < 0)
    settle_slack(reduced, point.y, matrix_norms(reduced), false);
  if (!presolve_.is_fragile()) return given_ray(presolve_.undo(std::move(point), Reading::ray));
  // The way back needs a clean ray.
  std::optional<CompactSolution> proof = check_primal_infeasibility(reduced, point).proof;
  if (!proof) proof = check_dual_infeasibility(reduced, point).proof;
  if (!proof) return std::nullopt;
  if (auto verdict = given_ray(presolve_.undo(std::move(*proof), Reading::ray))) return verdict;
  Verdict verdict =
      last_word(zero_point(reduced), Status::stalled, "a ray after facial reduction cannot be postsolved");
  verdict.doubts.reduced_ray = true;
  return verdict;
}

// With no bound, the errors are only for the record.
void Referee::measure(Verdict& verdict, double enough) const {
  CompactSolution& point = verdict.point;
  Scrutiny scrutiny{.hurried = !std::isfinite(enough)};
  if (!scrutiny.hurried) scrutiny.poll = context_.watch.poll;
  verdict.errors = errors_of(presolve_.given(), point, enough, &scrutiny);
  verdict.doubts.estimated = scrutiny.estimated;
  const std::array<double, 6>& dimacs = verdict.errors.dimacs;
  if (dimacs[2] == 0 || std::max(dimacs[2], dimacs[3]) <= context_.options.tolerance) return;
  // A huge entry of S can miss its equation by rounding alone. The S that y gives does not.
  std::vector<BlockMatrix> own = std::exchange(point.s, combination(presolve_.given(), -1, point.y));
  const Errors other =
      errors_of(presolve_.given(), point, std::min(enough, verdict.errors.worst()), &scrutiny);
  if (other.worst() < verdict.errors.worst()) {
    verdict.errors = other;
    verdict.doubts.estimated = scrutiny.estimated;
  } else {
    point.s = std::move(own);
  }
}

std::optional<Verdict> Referee::given_optimum(CompactSolution point) const {
  const double tolerance = context_.options.tolerance;
  Verdict verdict{Status::optimal, "all six errors are within the tolerance", std::move(point), {}};
  measure(verdict, tolerance);
  if (verdict.errors.worst() > tolerance || hidden_error(verdict.point, tolerance) > tolerance)
    return std::nullopt;
  return verdict;
}

std::optional<Verdict> Referee::given_ray(const CompactSolution& point) const {
  const Problem& problem = presolve_.given();
  // The test in norm, and what counts as the bounded rest of a ray, depend on units. The proof does not.
  CompactSolution scaled;
  if (equilibrated_) equilibrated_->step.redo(scaled = point);
  for (const bool primal : {true, false}) {
    const auto check_on = primal ? check_primal_infeasibility : check_dual_infeasibility;
    RayCheck check = equilibrated_ ? check_on(equilibrated_->problem, scaled) : check_on(problem, point);
    saw_near_ray_ |= check.plausible;
    if (check.proof && equilibrated_) {
      equilibrated_->step.undo(*check.proof, Reading::ray);
      check.proof =
          (primal ? confirm_primal_infeasibility : confirm_dual_infeasibility)(problem, *check.proof);
    }
    if (!check.proof) continue;
    const Errors errors = errors_of(problem, *check.proof);
    return Verdict{primal ? Status::primal_infeasible : Status::dual_infeasible,
                   primal != sense_of(problem).swapped ? "the primal problem is infeasible: y is a ray"
                                                       : "the dual problem is infeasible: X is a ray",
                   std::move(*check.proof), errors};
  }
  return std::nullopt;
}

// Measures the point, and gives it the status that it deserves.
Verdict Referee::judged(Verdict verdict) const {
  constexpr double kNearOptimal = 1000;
  constexpr double kThreeDigits = 1e-3;
  const Watch::Scope scope(context_.watch, Phase::check);
  const Problem& problem = presolve_.given();
  const double tolerance = context_.options.tolerance;
  const double near = std::min(kNearOptimal * tolerance, kThreeDigits);
  const bool is_stuck = verdict.status == Status::stalled || verdict.status == Status::numerical_failure;
  measure(verdict, std::numeric_limits<double>::infinity());
  if (!std::isfinite(verdict.errors.worst())) {
    verdict = {
        Status::numerical_failure, "the solution is beyond the range of a double", zero_point(problem), {}};
    verdict.errors = errors_of(problem, verdict.point);
  }
  double error = verdict.errors.worst();
  try {
    if (error <= std::max(is_stuck ? near : 0, tolerance) || (!verdict.doubts.estimated && error <= near)) {
      if (verdict.doubts.estimated) measure(verdict, std::numeric_limits<double>::max());
      error = std::max(verdict.errors.worst(),
                       hidden_error(verdict.point, std::numeric_limits<double>::infinity()));
      verdict.doubts.hidden_errors = error > std::max({near, tolerance, verdict.errors.worst()});
    }
  } catch (const StopRequest& request) {  // a rough estimate earns no status
    verdict.status = request.status;
    verdict.message = request.message;
    return verdict;
  }
  if (is_stuck && error <= near) verdict.status = Status::near_optimal;
  if (error <= tolerance) verdict.status = Status::optimal;
  verdict.doubts.near_ray = saw_near_ray_ && error > near;
  return verdict;
}

// A breakdown on the way back loses this point, but not the kept one.
CompactSolution Referee::postsolved(CompactSolution point) const {
  try {
    return presolve_.undo(std::move(point), Reading::point);
  } catch (const linalg::NumericalError&) {
    return zero_point(presolve_.given());
  }
}

void Referee::keep(CompactSolution point, EngineKind engine) {
  keep({Status::stalled, "", postsolved(std::move(point)), {}, engine});
}

// A point is measured only when there is another to compare it with.
void Referee::keep(Verdict verdict) {
  if (kept_) verdict = better(judged(std::move(verdict)), judged(std::move(*kept_)));
  lease_.hold(std::min(bytes_of(verdict.point), lease_.bytes() + context_.ledger.spare()), "the best point");
  kept_ = std::move(verdict);
}

Verdict Referee::last_word(CompactSolution point, Status status, std::string message, EngineKind engine,
                           Doubts doubts) const {
  Verdict verdict = judged({status, std::move(message), postsolved(std::move(point)), {}, engine, doubts});
  if (!kept_) return verdict;
  // What an earlier attempt has earned, a limit does not take away.
  if (kept_->status == Status::near_optimal && verdict.status != Status::optimal) {
    verdict.status = Status::stalled;
    return better(judged(std::move(verdict)), *kept_);
  }
  Verdict other = judged({status, verdict.message, kept_->point, {}, kept_->engine, kept_->doubts});
  return better(std::move(verdict), std::move(other));
}

}  // namespace krysdp::core
