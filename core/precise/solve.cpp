// A run for more digits: the run in double, Newton steps from its answer, and otherwise the precise path.
#include <fmt/format.h>

#include <cmath>

#include "core/base/options.hpp"
#include "core/precise/engines.hpp"
#include "core/problem/judge.hpp"
#include "core/problem/validation.hpp"
#include "krysdp/errors.hpp"
#include "krysdp/solve.hpp"
#include "linalg/dense.hpp"

namespace krysdp {
namespace core::precise {
namespace {

constexpr int kMostDigits = 200;  // the errors are reported as doubles
// Above this, a factor of M in many digits takes minutes, so slow Newton steps are worth waiting for.
constexpr Index kCostlyCount = 1500;

// Its iterations and phases go before those of the precise run.
Result solve_in_double(const Form& form, const LongPoint* start, int digits, Context& context) {
  Options options = context.options;
  options.tolerance = std::max(std::min(options.tolerance, 1e-8), 0.01 * std::pow(10.0, -digits));
  const CompactSolution first =
      start != nullptr ? compact(form.blocks_of(start->x.rounded(), start->y.rounded(), start->s.rounded()))
                       : CompactSolution{};
  Result result = solve_compact(form.problem, options, start != nullptr ? &first : nullptr);
  context.result.iterations = result.iterations;
  return result;
}

std::pair<Status, std::string> search(Quest& quest, const Form& form, const LongPoint* start, int digits,
                                      Result& result) {
  Context& context = quest.context;
  const bool patient = form.count() > kCostlyCount;
  if (start != nullptr && (quest.prove(form, *start, EngineKind::presolve) ||
                           (Residue(form, *start).errors.worst() < 1e-12 && refine(quest, *start, patient))))
    return {Status::optimal, ""};
  result = solve_in_double(form, start, digits, context);
  if (result.status != Status::optimal && result.status != Status::near_optimal &&
      result.status != Status::stalled && result.status != Status::numerical_failure)
    return {result.status, result.message};
  std::optional<LongPoint> answer;
  if (result.status == Status::optimal || result.status == Status::near_optimal) {
    context.watch.decide("Newton steps go on from the answer in double precision");
    if (refine(quest, answer.emplace(form.point_of(expanded(form.problem, result.compact))), patient))
      return {Status::optimal, ""};
  }
  context.watch.decide(
      "path following in more digits runs: Newton steps do not converge from the answer in double precision");
  context.team.engage(form.layout.product_work() > 1e5 || form.count() > 100);
  context.result.formed_schur_matrix = true;
  context.note_dense(form.count());
  return {Status::stalled, follow_path(quest, answer ? &*answer : nullptr)};
}

std::pair<Status, std::string> guarded_search(Quest& quest, const Form& form, const LongPoint* start,
                                              int digits, Result& result) {
  try {
    return search(quest, form, start, digits, result);
  } catch (const StopRequest& request) {
    return {request.status, request.message};
  } catch (const linalg::NumericalError& error) {
    return {Status::numerical_failure, error.what()};
  } catch (const OutOfMemory& error) {
    if (result.compact.x.empty()) throw;
    return {Status::stalled, error.what()};
  }
}

// The time of the run in double has passed in the first phase of the precise run.
void add_phases(Result& result, std::vector<PhaseTime> later) {
  if (!later.empty()) later.front().seconds = std::max(0.0, later.front().seconds - result.seconds);
  for (const PhaseTime& phase : later) {
    const auto same = std::ranges::find(result.phases, phase.name, &PhaseTime::name);
    same != result.phases.end() ? void(same->seconds += phase.seconds) : result.phases.push_back(phase);
  }
}

PreciseResult run(const PreciseProblem& problem, int digits, const PreciseSolution* start, Context& context) {
  const Problem& rounded = problem.rounded();
  context.sense = sense_of(rounded);
  Quest quest(problem, digits, context);
  // The answer, as numbers and as text.
  const Lease lease(context.ledger,
                    4 * Array::bytes(solution_bytes(rounded) / sizeof(double), quest.least_bits),
                    "a solution with these digits");
  const std::size_t longest =
      start != nullptr && !start->y.empty() ? std::ranges::max(start->y, {}, &std::string::size).size() : 0;
  const Form form = quest.form(std::clamp(whole_words(3.3 * static_cast<double>(longest) - 32),
                                          quest.least_bits, 8 * quest.least_bits));
  const std::optional<LongPoint> first =
      start != nullptr ? std::optional(form.point_of(*start)) : std::nullopt;
  Result result;
  auto [status, message] = guarded_search(quest, form, first ? &*first : nullptr, digits, result);
  const bool is_ray = status == Status::primal_infeasible || status == Status::dual_infeasible;
  if (!quest.best || (!result.compact.x.empty() && result.errors.worst() < quest.best->errors.worst() &&
                      quest.best->errors.worst() > 1e-14)) {
    const Solution point = !result.compact.x.empty() ? expanded(rounded, result.compact)
                           : first
                               ? form.blocks_of(first->x.rounded(), first->y.rounded(), first->s.rounded())
                               : expanded(rounded, zero_point(rounded));
    LongPoint exact = form.point_of(point);
    Errors errors = Residue(form, exact).errors;
    const Errors rough = errors_of(rounded, compact(point));
    // Doubles cannot show that a cone is met to more digits than they have.
    for (const std::size_t k : {1, 3}) errors.dimacs[k] = std::max(rough.dimacs[k], is_ray ? 0 : 1e-14);
    quest.best = {std::move(exact), errors, result.engine, false};
  }
  const Quest::Best& best = *quest.best;
  if (!is_ray && best.errors.worst() <= quest.tolerance) {
    std::tie(status, message) =
        std::pair(Status::optimal, fmt::format("all errors are within 1e-{}", digits));
    if (best.is_inside) result.warnings.clear();
    if (!best.is_inside)
      result.warnings.emplace_back(
          "the S of this y is not proved to be strictly inside its cone, which may have no such point");
  }
  if (is_ray) result.warnings.emplace_back("the ray is checked in double precision");
  const Form finest = quest.form(best.point.x.bits());
  const Residue residue(finest, best.point);
  std::array objectives{decimal((residue.objective * context.sense.sign).get(), digits + 3),
                        decimal((residue.dual_objective * context.sense.sign).get(), digits + 3)};
  if (context.sense.swapped) std::swap(objectives[0], objectives[1]);
  PreciseResult answer{std::move(result), finest.decimals_of(best.point), objectives[0], objectives[1]};
  Result& report = answer.rounded;
  report.status = status;
  report.message = message;
  report.compact = {};
  report.solution = form.blocks_of(best.point.x.rounded(), best.point.y.rounded(), best.point.s.rounded());
  report.errors = context.sense.of(best.errors);
  report.engine = best.engine;
  report.estimated_slack = report.estimated_slack && !best.is_inside;
  report.iterations = std::move(context.result.iterations);
  report.formed_schur_matrix = report.formed_schur_matrix || context.result.formed_schur_matrix;
  report.largest_dense_order = std::max(report.largest_dense_order, context.result.largest_dense_order);
  add_phases(report, context.watch.phases());
  report.seconds = context.watch.seconds();
  return answer;
}

}  // namespace
}  // namespace core::precise

PreciseResult solve_precisely(const PreciseProblem& problem, int digits, const Options& options,
                              const PreciseSolution* start) {
  core::validate(options);
  if (digits < 1 || digits > core::precise::kMostDigits)
    throw InvalidOptions(
        fmt::format("the digits must be from 1 to {}, not {}", core::precise::kMostDigits, digits));
  if (const std::string cause = core::precise::unsupported(problem.rounded()); !cause.empty())
    throw InvalidOptions(cause);
  try {
    core::Context context{options};
    return core::precise::run(problem, digits, start, context);
  } catch (const std::bad_alloc&) {
    throw OutOfMemory(core::kRefusedAllocation);
  }
}

}  // namespace krysdp
