#include "core/run/referee.hpp"

#include <cmath>

#include "core/problem/judge.hpp"

namespace krysdp::core {

std::optional<Verdict> Referee::optimum(CompactSolution point) const {
  const Watch::Scope scope(context_.watch, Phase::check);
  return given_optimum(presolve_.undo(std::move(point), Reading::point));
}

std::optional<Verdict> Referee::ray(CompactSolution point) const {
  const Watch::Scope scope(context_.watch, Phase::check);
  return given_ray(presolve_.undo(std::move(point), Reading::ray));
}

std::optional<Verdict> Referee::given_optimum(CompactSolution point) const {
  const Errors errors = errors_of(presolve_.given(), point, context_.options.tolerance);
  if (errors.worst() > context_.options.tolerance) return std::nullopt;
  return Verdict{Status::optimal, "all six errors are within the tolerance", std::move(point), errors};
}

std::optional<Verdict> Referee::given_ray(const CompactSolution& point) const {
  const Problem& problem = presolve_.given();
  const auto verdict = [&](Status status, const char* message, CompactSolution ray) {
    const Errors errors = errors_of(problem, ray);
    return Verdict{status, message, std::move(ray), errors};
  };
  if (auto ray = primal_infeasibility_proof(problem, point)) {
    return verdict(Status::primal_infeasible, "the primal problem is infeasible: y is a ray",
                   std::move(*ray));
  }
  if (auto ray = dual_infeasibility_proof(problem, point)) {
    return verdict(Status::dual_infeasible, "the dual problem is infeasible: X is a ray", std::move(*ray));
  }
  return std::nullopt;
}

Verdict Referee::last_word(CompactSolution point, Status status, std::string message) const {
  constexpr double kNearOptimal = 1000;
  const Watch::Scope scope(context_.watch, Phase::check);
  const Problem& problem = presolve_.given();
  Verdict verdict{status, std::move(message), presolve_.undo(std::move(point), Reading::point), {}};
  verdict.errors = errors_of(problem, verdict.point);
  if (!std::isfinite(verdict.errors.worst())) {
    verdict = {
        Status::numerical_failure, "the solution is beyond the range of a double", zero_point(problem), {}};
    verdict.errors = errors_of(problem, verdict.point);
  }
  const double tolerance = context_.options.tolerance;
  const bool stuck = status == Status::stalled || status == Status::numerical_failure;
  if (stuck && verdict.errors.worst() <= kNearOptimal * tolerance) verdict.status = Status::near_optimal;
  if (verdict.errors.worst() <= tolerance) verdict.status = Status::optimal;
  return verdict;
}

}  // namespace krysdp::core
