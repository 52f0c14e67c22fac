#include "core/schedule/run.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "core/problem/judge.hpp"
#include "core/schedule/scheduler.hpp"
#include "krysdp/errors.hpp"
#include "linalg/dense.hpp"

namespace krysdp::core {
namespace {

// Presolve, schedule, undo and judge. Both attempts of a run share the referee, and so its best point.
class Run {
 public:
  Run(const Problem& problem, const std::optional<CompactSolution>& start, Context& context,
      const Policy& policy)
      : start_(start),
        context_(context),
        policy_(policy),
        presolve_(problem, context),
        referee_(presolve_, context) {}

  // Whatever ends it early, the verdict has the best point so far.
  Verdict make(Attempt& attempt) {
    try {
      Verdict verdict = solve(attempt);
      verdict.doubts.value *= sense_of(presolve_.given()).after(presolve_.weights().sense).sign;
      return verdict;
    } catch (const StopRequest& request) {
      return give_up(request.status, request.message);
    } catch (const linalg::NumericalError& error) {
      return give_up(Status::numerical_failure, error.what());
    } catch (const OutOfMemory& error) {
      if (!context_.has_moved()) throw;
      return give_up(Status::stalled, error.what());
    } catch (const std::bad_alloc&) {
      if (!context_.has_moved()) throw;
      return give_up(Status::stalled, kRefusedAllocation);
    }
  }

  Verdict fall_back(Verdict first, const Attempt& attempt) {
    const Shortcuts& taken = attempt.taken;
    context_.watch.decide(fmt::format("restarting{}{}{}{}{}: {}",
                                      taken.faces ? " without facial reduction" : "",
                                      taken.cliques ? " without chordal conversion" : "",
                                      taken.symmetry ? " without symmetry reduction" : "",
                                      taken.null_space ? " without the null space" : "",
                                      taken.matrix_free ? " with a factor of M" : "", first.message));
    referee_.keep(std::move(first));
    presolve_.clear();
    context_.result.symmetry.reset();
    Attempt fallback{taken, attempt.wide_engine_failed};
    return make(fallback);
  }

 private:
  Verdict solve(Attempt& attempt) {
    if (const auto step = Equilibration::find(presolve_.given(), context_.watch.poll)) {
      referee_.also_judge_on(*step);
      presolve_.push({std::make_unique<Equilibration>(*step), step->apply()});
    }
    if (auto answer = start_ ? referee_.given_optimum(*start_) : std::nullopt) return std::move(*answer);
    Arena arena{presolve_, referee_, start_, attempt, context_, policy_};
    if (auto answer = arena.reduce()) return std::move(*answer);
    return schedule(arena);
  }

  Verdict give_up(Status status, const char* message) {
    presolve_.clear();
    return referee_.last_word(start_.value_or(zero_point(presolve_.given())), status, message);
  }

  const std::optional<CompactSolution>& start_;
  Context& context_;
  const Policy& policy_;
  Presolve presolve_;
  Referee referee_;
};

bool is_infeasible(Status status) {
  return status == Status::primal_infeasible || status == Status::dual_infeasible;
}

// `reduced` is what facial reduction has shown, which is true of the problem as given.
std::vector<std::string> warnings_on(Verdict& verdict, const Doubts& reduced, double tolerance) {
  constexpr double kDisagreement = 20;  // times the tolerance
  if (is_infeasible(verdict.status)) return {};
  if (reduced.reduced_ray) {
    if (verdict.status == Status::optimal || is_stuck(verdict.status)) {
      verdict.status = Status::stalled;
      verdict.message = "no ray proves the infeasibility that presolve has found";
    }
    return {
        "the problem looks ill-posed: it is infeasible, but only weakly, so points with small errors can "
        "exist"};
  }
  if (verdict.status != Status::optimal && !is_stuck(verdict.status)) return {};
  std::vector<std::string> warnings;
  const double objective = verdict.errors.objective;
  if (std::abs(reduced.value - objective) >
      kDisagreement * std::max(tolerance, reduced.value_error) * (1 + std::abs(objective))) {
    warnings.push_back(
        fmt::format("the problem looks ill-posed: one side has no interior, and after facial reduction the "
                    "optimum is {:.8g}",
                    reduced.value));
  } else if (verdict.doubts.runaway) {
    warnings.emplace_back(
        "the problem looks ill-posed: the point grows as its errors fall, so the optimum may not be "
        "attained, and the objective may have fewer digits than the errors suggest");
  }
  if (verdict.doubts.near_ray) {
    warnings.emplace_back(
        "the problem is infeasible or nearly so: any feasible point is 1e8 times as large as the data "
        "suggest");
  }
  if (verdict.doubts.hidden_errors) {
    warnings.emplace_back(
        "the data are badly scaled: the errors are small on them as given, but not after equilibration");
  }
  return warnings;
}

}  // namespace

Verdict run(const Problem& problem, const std::optional<CompactSolution>& start, Context& context,
            const Policy& policy) {
  Run run(problem, start, context, policy);
  Attempt attempt;
  Verdict verdict = run.make(attempt);
  const Doubts reduced = attempt.taken.faces && verdict.status != Status::optimal ? verdict.doubts : Doubts{};
  if (is_stuck(verdict.status) && attempt.taken.any()) verdict = run.fall_back(std::move(verdict), attempt);
  verdict.status = sense_of(problem).of(verdict.status);
  verdict.errors = sense_of(problem).of(verdict.errors);
  context.result.warnings = warnings_on(verdict, reduced, context.options.tolerance);
  return verdict;
}

}  // namespace krysdp::core
