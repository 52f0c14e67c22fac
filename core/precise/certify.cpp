// Bounds on the optimum. The proof in floating point is quick, and takes sparse and factored blocks. Where it
// leaves a side without a close bound, the exact proof of a small problem follows.
#include <fmt/format.h>

#include "core/base/options.hpp"
#include "core/precise/certificate.hpp"
#include "core/precise/exact_problem.hpp"
#include "core/precise/judge.hpp"
#include "core/precise/repair.hpp"
#include "core/problem/validation.hpp"
#include "krysdp/errors.hpp"
#include "linalg/dense/dense.hpp"

namespace krysdp {
namespace core::precise {
namespace {

std::optional<Real> bound_from(const Form& form, Prover& prover, LongPoint point, bool is_lower,
                               const linalg::Poll& poll) {
  if (!is_lower) {
    return prover.upper_bound(point.y, prover.slack(point.y), [&](double bound) {
      return is_inside(form, form.combination(point.y, true), Side::dual, bound, poll);
    });
  }
  const Vector change = prover.change_of_x(Residue(form, point).primal.rounded());
  Array x(std::ssize(prover.places()), form.bits());
  for (Index p = 0; p < x.size(); ++p) {
    const auto [b, row, column] = prover.places()[p];
    mpfr_add_d(x[p], point.x[form.layout[b].at(row, column)], change.empty() ? 0 : change[p], kNearest);
    for (const Index at : {form.layout[b].at(row, column), form.layout[b].at(column, row)})
      mpfr_set(point.x[at], x[p], kNearest);
  }
  return prover.lower_bound(
      x, 0, [&](double bound) { return is_inside(form, point.x, Side::primal, bound, poll); });
}

// It has one of the two points.
class Certifier {
 public:
  Certifier(const PreciseProblem& problem, const CompactSolution* point, const PreciseSolution* precise,
            const Options& options)
      : context_{options},
        whole_(PreciseAccess::completed(problem, context_.ledger.spare())),
        problem_(whole_ ? *whole_ : problem),
        point_(point),
        precise_(precise) {}

  Bounds prove() {
    constexpr double kSmall = 2e7;  // bytes of a dense point
    const Watch::Scope scope(context_.watch, Phase::check);
    const bool may_be_exact =
        solution_bytes(problem_.rounded()) < kSmall && ExactProblem::is_rational(problem_);
    Bounds bounds = prove_in_floating_point(may_be_exact);
    if (!may_be_exact || (bounds.lower && bounds.upper)) return bounds;
    hindrance_of([&] {
      Bounds exact = prove_exactly(problem_, Status::optimal,
                                   precise_ != nullptr ? *precise_ : to_precise(problem_.rounded(), *point_),
                                   false, context_)
                         .bounds;
      if ((exact.lower || !bounds.lower) && (exact.upper || !bounds.upper)) bounds = std::move(exact);
    });
    return bounds;
  }

 private:
  Bounds prove_in_floating_point(bool may_be_exact) {
    const auto [bits, digits] = precise_ != nullptr ? precision_of(*precise_) : precision_of({});
    const Form form(problem_, bits);
    const LongPoint numbers = precise_ != nullptr ? form.point_of(*precise_) : LongPoint{};
    Prover prover(form, context_);
    context_.team.engage(form.layout.product_work() > 1e8);
    const double sign = sense_of(form.problem).sign;
    Bounds bounds;
    for (const bool is_lower : {false, true}) {
      std::optional<Real> bound;
      std::string cause = hindrance_of([&] {
        const auto seek = is_lower ? seek_lower_bound : seek_upper_bound;
        if (precise_ == nullptr) return seek(form, prover, *point_, context_, bound);
        bound = bound_from(form, prover, numbers, is_lower, context_.watch.poll);
        if (!bound && !may_be_exact && !prover.has_dependent_rows())
          seek(form, prover, compact(form.rounded_point(numbers)), context_, bound);
      });
      if (cause.empty())
        cause =
            prover.has_dependent_rows()
                ? "its equations are dependent, or nearly so"
                : "no point near the answer is proved to be strictly inside the cone, which may have none";
      const bool is_below = is_lower == (sign > 0);
      if (bound && mpfr_number_p(bound->get()) != 0) {
        (is_below ? bounds.lower : bounds.upper) =
            decimal((*bound * sign).get(), digits, is_below ? MPFR_RNDD : MPFR_RNDU);
      } else {
        bounds.reason += fmt::format("{}no {} bound: {}", bounds.reason.empty() ? "" : "; ",
                                     is_below ? "lower" : "upper", cause);
      }
    }
    return bounds;
  }

  Context context_;
  std::optional<PreciseProblem> whole_;
  const PreciseProblem& problem_;
  const CompactSolution* point_;
  const PreciseSolution* precise_;
};

Bounds bounds_of(const PreciseProblem& problem, const CompactSolution* point, const PreciseSolution* precise,
                 const Options& options) {
  validate(options);
  if (std::string cause = unsupported(problem.rounded()); !cause.empty()) return {{}, {}, std::move(cause)};
  return Certifier(problem, point, precise, options).prove();
}

}  // namespace
}  // namespace core::precise

Bounds certify(const PreciseProblem& problem, const CompactSolution& point, const Options& options) {
  core::check_fits(problem.rounded(), point);
  return core::precise::bounds_of(problem, &point, nullptr, options);
}

Bounds certify_precisely(const PreciseProblem& problem, const PreciseSolution& point,
                         const Options& options) {
  return core::precise::bounds_of(problem, nullptr, &point, options);
}

}  // namespace krysdp
