#include "core/run/run.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/problem/judge.hpp"
#include "core/schedule/scheduler.hpp"
#include "krysdp/errors.hpp"

namespace krysdp::core {
namespace {

// The parts of presolve that can do harm, in the order in which a run gives them up.
struct Reductions {
  bool faces = true, cliques = true, equilibration = true;
};

class Attempts {
 public:
  Attempts(const Problem& problem, const std::optional<CompactSolution>& start, Context& context)
      : problem_(problem), start_(start), context_(context) {}

  // Leaves out of `reductions` what has made no difference.
  Verdict make(Reductions& reductions) {
    Presolve presolve(problem_, context_);
    const Referee referee(presolve, equilibrated_, context_);
    const auto own_start = [&] { return start_ ? std::optional(presolve.redo(*start_)) : std::nullopt; };
    try {
      if (!std::exchange(began_, true)) equilibrate();
      if (auto answer = start_ ? referee.given_optimum(*start_) : std::nullopt) return std::move(*answer);
      if (equilibrated_ && reductions.equilibration) {
        presolve.push({std::make_unique<Equilibration>(equilibrated_->step), equilibrated_->problem});
      }
      presolve.run_all(reductions.faces);
    } catch (const StopRequest& request) {
      return referee.last_word(own_start().value_or(zero_point(presolve.problem())), request.status,
                               request.message);
    }
    reductions.faces = presolve.is_fragile();
    reductions.equilibration &= equilibrated_ && equilibrated_->step.scales_blocks();
    for (const CompactSolution& ray : presolve.suspected_rays()) {
      if (auto answer = referee.given_ray(ray)) return std::move(*answer);
    }
    if (!presolve.has_seen_ray() && !presolve.problem().rhs().empty())
      return schedule(presolve, referee, start_, reductions.cliques, context_);
    reductions.cliques = false;
    Verdict verdict =
        referee.last_word(zero_point(presolve.problem()), Status::stalled,
                          presolve.has_seen_ray() ? "a ray of the presolved problem cannot be carried back"
                                                  : "no constraints are left");
    verdict.doubts.reduced_ray = presolve.has_seen_ray();
    if (!presolve.has_seen_ray()) verdict.doubts.value = presolve.weights().offset;
    return verdict;
  }

 private:
  void equilibrate() {
    if (auto step = Equilibration::find(problem_, context_.watch.poll))
      equilibrated_.emplace(Equilibrated{std::move(*step)});
  }

  const Problem& problem_;
  const std::optional<CompactSolution>& start_;
  Context& context_;
  std::optional<Equilibrated> equilibrated_;
  bool began_ = false;
};

bool is_stuck(Status status) {
  return status == Status::stalled || status == Status::near_optimal || status == Status::numerical_failure;
}

bool is_infeasible(Status status) {
  return status == Status::primal_infeasible || status == Status::dual_infeasible;
}

Verdict better(Verdict first, Verdict second) {
  const bool settled = second.status == Status::optimal || is_infeasible(second.status);
  const auto rank = [](const Verdict& verdict) {
    return std::pair(verdict.doubts.hidden_errors, verdict.errors.worst());
  };
  if (settled || rank(second) < rank(first)) return second;
  first.doubts.near_ray |= second.doubts.near_ray;
  if (!is_stuck(second.status))
    std::tie(first.status, first.message) = std::pair(second.status, second.message);
  return first;
}

// `reduced` is what facial reduction has shown, which is true of the problem as given.
std::vector<std::string> warnings_on(Verdict& verdict, const Doubts& reduced, double tolerance) {
  if (is_infeasible(verdict.status)) return {};
  if (reduced.reduced_ray) {
    if (verdict.status == Status::optimal || verdict.status == Status::near_optimal)
      verdict.status = Status::stalled;
    verdict.message = "no ray proves the infeasibility that presolve has found";
    return {
        "the problem looks ill-posed: it is infeasible, but only weakly, so points with small errors can "
        "exist"};
  }
  std::vector<std::string> warnings;
  const double objective = verdict.errors.objective;
  if (reduced.value && std::abs(*reduced.value - objective) > 20 * tolerance * (1 + std::abs(objective))) {
    warnings.push_back(
        fmt::format("the problem looks ill-posed: one side has no interior, and after facial reduction the "
                    "optimum is {:.8g}",
                    *reduced.value));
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

Verdict run(const Problem& problem, const std::optional<CompactSolution>& start, Context& context) {
  Attempts attempts(problem, start, context);
  Reductions reductions;
  Verdict verdict = attempts.make(reductions);
  const Doubts reduced = reductions.faces && verdict.status != Status::optimal ? verdict.doubts : Doubts{};
  reductions.equilibration &= !reduced.reduced_ray;
  while (is_stuck(verdict.status) && (reductions.faces || reductions.cliques || reductions.equilibration)) {
    const auto [part, name] = reductions.faces     ? std::pair(&reductions.faces, "facial reduction")
                              : reductions.cliques ? std::pair(&reductions.cliques, "chordal conversion")
                                                   : std::pair(&reductions.equilibration, "equilibration");
    context.watch.decide(fmt::format("restarting without {}: {}", name, verdict.message));
    *part = false;
    try {
      Verdict next = attempts.make(reductions);
      verdict = better(std::move(verdict), std::move(next));
    } catch (const OutOfMemory& error) {
      context.watch.decide(error.what());
      break;
    }
  }
  context.result.warnings = warnings_on(verdict, reduced, context.options.tolerance);
  return verdict;
}

}  // namespace krysdp::core
