// A run for more digits: the run in double, Newton steps from its answer, and otherwise the precise path.
#include <fmt/format.h>

#include <cmath>

#include "core/base/options.hpp"
#include "core/precise/engines.hpp"
#include "core/problem/measures.hpp"
#include "core/problem/validation.hpp"
#include "core/schedule/run.hpp"
#include "krysdp/errors.hpp"

namespace krysdp {
namespace core::precise {
namespace {

constexpr int kMostDigits = 200;  // the errors are reported as doubles
// Above this, a factor of M in many digits takes minutes, so slow Newton steps are worth waiting for.
constexpr Index kCostlyCount = 1500;

class PreciseRun {
 public:
  PreciseRun(const PreciseProblem& problem, int digits, const PreciseSolution* start, Context& context)
      : problem_(problem.rounded()),
        digits_(digits),
        context_(context),
        forms_(problem, digits),
        lease_(context.ledger, 4 * Array::bytes(solution_bytes(problem_) / sizeof(double), forms_.least_bits),
               "a solution with these digits"),
        form_(forms_.at(bits_for(start))) {
    context.sense = sense_of(problem_);
    if (start != nullptr) judge_.keep({start_.emplace(form_.point_of(*start))});
  }

  PreciseResult solve() {
    return reported(judge_.hear([&] { return search(); }, [&] { return start_ || has_answer_in_double_; }));
  }

 private:
  // A start keeps all its digits.
  [[nodiscard]] Bits bits_for(const PreciseSolution* start) const {
    return std::clamp(
        whole_words(start != nullptr ? 3.3 * static_cast<double>(longest_text(*start)) - 32 : 0),
        forms_.least_bits, std::max<Bits>(8 * forms_.least_bits, 1023));
  }

  // It writes the record of the whole run so far.
  Verdict solve_in_double() {
    Options options = context_.options;
    options.tolerance = std::max(std::min(options.tolerance, 1e-8), 0.01 * std::pow(10.0, -digits_));
    options.cutoff.reset();
    Context inner(context_, options);
    inner.result = context_.result;
    Verdict verdict =
        run(problem_, start_ ? std::optional(compact(form_.rounded_point(*start_))) : std::nullopt, inner);
    context_.result = std::move(inner.result);
    quest_.last_step = context_.watch.seconds();
    has_answer_in_double_ = true;
    return verdict;
  }

  PreciseVerdict search() {
    const bool patient = form_.count() > kCostlyCount;
    std::optional<PreciseVerdict> answer =
        start_ ? judge_.optimum(form_, *start_, EngineKind::presolve) : std::nullopt;
    if (!answer && start_ && Residue(form_, *start_).errors.worst() < 1e-12)
      answer = refine(quest_, *start_, patient);
    if (answer) return std::move(*answer);
    Verdict rough = solve_in_double();
    const LongPoint point = form_.point_of(expanded(problem_, std::move(rough.point)));
    if (is_infeasible(rough.status)) {
      context_.result.warnings.emplace_back("the ray is checked in double precision");
      return {{point, rough.engine, {}, context_.sense.of(rough.errors)}, rough.status, rough.message};
    }
    judge_.settle();
    judge_.keep({point, rough.engine});
    if (rough.status != Status::optimal && !is_stuck(rough.status))
      return judge_.conclude({rough.status, rough.message});
    const bool is_near = rough.status == Status::optimal || rough.status == Status::near_optimal;
    if (is_near) context_.watch.decide("Newton steps go on from the answer in double precision");
    if (is_near) answer = refine(quest_, point, patient);
    if (answer) return std::move(*answer);
    context_.watch.decide(
        "path following in more digits runs: Newton steps do not converge from the answer in double "
        "precision");
    context_.team.engage(form_.layout.product_work() > 1e5 || form_.count() > 100);
    context_.result.formed_schur_matrix = true;
    context_.note_dense(form_.count());
    return follow_path(quest_, is_near ? &point : nullptr);
  }

  PreciseResult reported(const PreciseVerdict& verdict) {
    const Sense sense = context_.sense;
    const Form form = forms_.at(verdict.point.x.bits());
    const Residue residue(form, verdict.point);
    std::array objectives{decimal((residue.objective * sense.sign).get(), digits_ + 3),
                          decimal((residue.dual_objective * sense.sign).get(), digits_ + 3)};
    if (sense.swapped) std::swap(objectives[0], objectives[1]);
    Result report = std::move(context_.result);
    report.status = verdict.status;
    report.message = verdict.message;
    if (verdict.status == Status::optimal) {
      report.message = fmt::format("all errors are within 1e-{}", digits_);
      if (!verdict.doubts.on_boundary) report.warnings.clear();
      if (verdict.doubts.on_boundary)
        report.warnings.emplace_back(
            "the S of this y is not proved to be strictly inside its cone, which may have no such point");
    }
    report.solution = form.rounded_point(verdict.point);
    report.errors = sense.of(verdict.errors);
    report.engine = verdict.engine;
    PreciseSolution solution = form.decimals_of(verdict.point);
    report.phases = context_.watch.phases();
    report.seconds = context_.watch.seconds();
    return {std::move(report), std::move(solution), objectives[0], objectives[1]};
  }

  const Problem& problem_;
  int digits_;
  Context& context_;
  Forms forms_;
  Lease lease_;  // the answer, as numbers and as text
  Form form_;
  PreciseJudge judge_{forms_, digits_, context_};
  Quest quest_{forms_, judge_, context_};
  std::optional<LongPoint> start_;
  bool has_answer_in_double_ = false;
};

}  // namespace

PreciseResult solve_in(const PreciseProblem& problem, int digits, const PreciseSolution* start,
                       Context& context) {
  return PreciseRun(problem, digits, start, context).solve();
}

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
    const std::optional<PreciseProblem> whole =
        core::PreciseAccess::completed(problem, context.ledger.spare());
    return core::precise::solve_in(whole ? *whole : problem, digits, start, context);
  } catch (const std::bad_alloc&) {
    throw OutOfMemory(core::kRefusedAllocation);
  }
}

}  // namespace krysdp
