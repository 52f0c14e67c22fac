#include "core/base/options.hpp"
#include "core/precise/judge.hpp"
#include "core/precise/repair.hpp"
#include "core/problem/validation.hpp"
#include "krysdp/errors.hpp"
#include "linalg/dense/dense.hpp"

namespace krysdp {
namespace core::precise {
namespace {

// Calls seek(form, prover, context, is_lower, bound) for each side, and puts the bounds in the problem's own
// sense.
template <class Seek>
Bounds bounds_by(const PreciseProblem& problem, const Options& options, Bits bits, int digits,
                 const Seek& seek) {
  validate(options);
  if (std::string cause = unsupported(problem.rounded()); !cause.empty()) return {{}, {}, std::move(cause)};
  Context context{options};
  const Watch::Scope scope(context.watch, Phase::check);
  const std::optional<PreciseProblem> whole = PreciseAccess::completed(problem, context.ledger.spare());
  const Form form(whole ? *whole : problem, bits);
  Prover prover(form, context);
  context.team.engage(form.layout.product_work() > 1e8);
  const double sign = sense_of(form.problem).sign;
  Bounds bounds;
  for (const bool is_lower : {false, true}) {
    std::optional<Real> bound;
    std::string cause;
    try {
      seek(form, prover, context, is_lower, bound);
      cause = prover.has_dependent_rows()
                  ? "its equations are dependent, or nearly so"
                  : "no point near the answer is proved to be strictly inside the cone, which may have none";
    } catch (const StopRequest& request) {
      cause = request.message;
    } catch (const OutOfMemory& error) {
      cause = error.what();
    } catch (const std::bad_alloc&) {
      cause = kRefusedAllocation;
    } catch (const linalg::NumericalError& error) {
      cause = error.what();
    }
    const bool is_below = is_lower == (sign > 0);
    if (bound && mpfr_number_p(bound->get()) != 0) {
      (is_below ? bounds.lower : bounds.upper) =
          decimal((*bound * sign).get(), digits, is_below ? MPFR_RNDD : MPFR_RNDU);
    } else {
      bounds.reason += std::string(bounds.reason.empty() ? "" : "; ") +
                       (is_below ? "no lower bound: " : "no upper bound: ") + cause;
    }
  }
  return bounds;
}

std::optional<Real> bound_from(const Form& form, Prover& prover, const LongPoint& point, bool is_lower,
                               const linalg::Poll& poll) {
  if (!is_lower) {
    return prover.upper_bound(point.y, prover.slack(point.y), [&](double bound) {
      return is_inside(form, form.combination(point.y, true), Side::dual, bound, poll);
    });
  }
  Array x(std::ssize(prover.places()), form.bits());
  for (Index p = 0; p < x.size(); ++p) {
    const auto [block, row, column] = prover.places()[p];
    mpfr_set(x[p], point.x[form.layout[block].at(row, column)], kNearest);
  }
  return prover.lower_bound(
      x, 0, [&](double bound) { return is_inside(form, point.x, Side::primal, bound, poll); });
}

void seek_in_double(const Form& form, Prover& prover, const CompactSolution& point, bool is_lower,
                    Context& context, std::optional<Real>& bound) {
  (is_lower ? seek_lower_bound : seek_upper_bound)(form, prover, point, context, bound);
}

}  // namespace
}  // namespace core::precise

Bounds certify(const PreciseProblem& problem, const CompactSolution& point, const Options& options) {
  using namespace core::precise;
  core::check_fits(problem.rounded(), point);
  return bounds_by(
      problem, options, 127, 12,
      [&](const Form& form, Prover& prover, core::Context& context, bool is_lower,
          std::optional<Real>& bound) { seek_in_double(form, prover, point, is_lower, context, bound); });
}

Bounds certify_precisely(const PreciseProblem& problem, const PreciseSolution& point,
                         const Options& options) {
  using namespace core::precise;
  std::size_t digits = 17;
  for (const std::string& text : point.x.empty() ? point.y : point.x.front())
    digits = std::clamp<std::size_t>(text.size(), digits, 2000);
  std::optional<LongPoint> numbers;
  return bounds_by(problem, options, whole_words(3.33 * static_cast<double>(digits) + 32),
                   static_cast<int>(digits) - 8,
                   [&](const Form& form, Prover& prover, core::Context& context, bool is_lower,
                       std::optional<Real>& bound) {
                     if (!numbers) numbers = form.point_of(point);
                     bound = bound_from(form, prover, *numbers, is_lower, context.watch.poll);
                     if (bound || prover.has_dependent_rows()) return;
                     const Solution rough = form.rounded_point(*numbers);
                     seek_in_double(form, prover, core::compact(rough), is_lower, context, bound);
                   });
}

}  // namespace krysdp
