// The two ways to more digits.
#pragma once

#include "core/precise/judge.hpp"

namespace krysdp::core::precise {

/// What they share.
struct Quest {
  Forms& forms;
  PreciseJudge& judge;
  Context& context;
  double last_step = 0;  ///< its time

  /// Shows a step.
  void record(Iteration step) {
    step.seconds = context.watch.seconds() - std::exchange(last_step, context.watch.seconds());
    context.watch.stand(step.engine, std::ssize(context.result.iterations) + 1, step.errors.worst());
    context.record(step);
  }
};

/// Newton steps that are solved in double precision. Unless `patient`, each has to gain a digit.
std::optional<PreciseVerdict> refine(Quest& quest, const LongPoint& start, bool patient);

/// Follows the path from near the answer in double precision, if there is one, and otherwise or afterwards
/// from multiples of the identity.
PreciseVerdict follow_path(Quest& quest, const LongPoint* answer);

/// A whole run, in a context that may be nested.
PreciseResult solve_in(const PreciseProblem& problem, int digits, const PreciseSolution* start,
                       Context& context);

}  // namespace krysdp::core::precise
