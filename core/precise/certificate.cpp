#include "core/precise/certificate.hpp"

#include <fmt/format.h>

#include "core/base/options.hpp"
#include "core/precise/engines.hpp"
#include "core/precise/witness.hpp"
#include "core/problem/validation.hpp"
#include "krysdp/errors.hpp"
#include "linalg/runtime/blas.hpp"

namespace krysdp::core::precise {
namespace {

class Proof {
 public:
  Proof(const PreciseProblem& problem, bool with_text, Context& context)
      : problem_(problem), with_text_(with_text), context_(context) {}

  // The witnesses of X and of y, as far as they are wanted.
  void seek(const PreciseSolution& point, std::array<bool, 2> wanted, bool is_ray) {
    const Problem& rounded = problem_.rounded();
    const auto [bits, own_digits] = precision_of(point);
    if (digits_ == 0) digits_ = own_digits;
    // GMP cannot report a lack of memory. A search holds about this many numbers for each of X, as quotients
    // and as text.
    constexpr double kCopies = 30;
    const double numbers = kCopies * solution_bytes(rounded) / (2 * sizeof(double)) +
                           8 * static_cast<double>(rounded.entries().size());
    const Lease lease(context_.ledger, Array::bytes(numbers, bits), "an exact proof");
    const Form form(problem_, bits);
    context_.team.engage(form.layout.product_work() > 1e6);
    const ExactProblem exact(problem_, form);
    constant_ = exact.constant;
    if (with_text_) problem_text = exact.sdpa_text();
    const LongPoint numbers_of_point = form.point_of(point);
    for (const std::size_t k : {1, 0}) {
      if (!wanted.at(k)) continue;
      context_.watch.decide(
          fmt::format("seeking an exactly feasible {} in {} bits", k == 0 ? "X" : "y", bits));
      hindrances_.at(k) = hindrance_of([&] {
        seek_witness(ExactSide(exact, k == 0 ? Side::primal : Side::dual, is_ray, context_), numbers_of_point,
                     with_text_, context_, witnesses.at(k));
      });
    }
  }

  // Where a side has an interior that doubles cannot see, a path in more digits stays inside it.
  void seek_in_more_digits(const PreciseSolution& point) {
    constexpr int kDigits = 10;
    constexpr double kClose = 1e-5;
    const auto& [lower, upper] = witnesses;
    if (!hindrances_[0].empty() || !hindrances_[1].empty() || precision_of(point).first > 127) return;
    if (lower && upper &&
        upper->objective - lower->objective <= kClose * (1 + abs(upper->objective + constant_)))
      return;
    context_.watch.decide("the proof needs a point with more digits");
    const std::string hindrance = hindrance_of([&] {
      Context inner(context_, {.newton = context_.options.newton, .max_iterations = 150});
      const PreciseResult result = solve_in(problem_, kDigits, nullptr, inner);
      context_.watch.poll();
      seek(result.solution, {true, true}, false);
    });
    if (!hindrance.empty()) hindrances_.fill(hindrance);
  }

  [[nodiscard]] std::string cause(std::size_t k) const {
    return hindrances_.at(k).empty()
               ? "no point near the answer is proved to be strictly inside the cone, which may have none"
               : hindrances_.at(k);
  }

  [[nodiscard]] Bounds bounds() const {
    const int sign = sense_of(problem_.rounded()).sign > 0 ? 1 : -1;
    Bounds bounds;
    for (const std::size_t k : {1, 0}) {
      const bool is_below = (k == 0) == (sign > 0);
      const mpfr_rnd_t outwards = is_below ? MPFR_RNDD : MPFR_RNDU;
      if (const std::optional<Witness>& witness = witnesses.at(k)) {
        Real value(0, 4 * digits_ + 64);
        mpfr_set_q(value.get(), mpq_class(sign * (witness->objective + constant_)).get_mpq_t(), outwards);
        (is_below ? bounds.lower : bounds.upper) = decimal(value.get(), digits_, outwards);
      } else {
        bounds.reason += fmt::format("{}no {} bound: {}", bounds.reason.empty() ? "" : "; ",
                                     is_below ? "lower" : "upper", cause(k));
      }
    }
    return bounds;
  }

  std::array<std::optional<Witness>, 2> witnesses;
  std::string problem_text;

 private:
  const PreciseProblem& problem_;
  bool with_text_;
  Context& context_;
  std::array<std::string, 2> hindrances_;
  mpq_class constant_;
  int digits_ = 0;
};

}  // namespace

std::string hindrance_of(const std::function<void()>& work) {
  try {
    static const bool is_sound = linalg::is_blas_sound();
    if (!is_sound) return "the BLAS gets a known product wrong";
    work();
    return {};
  } catch (const StopRequest& request) {
    return request.message;
  } catch (const OutOfMemory& error) {
    return error.what();
  } catch (const std::bad_alloc&) {
    return kRefusedAllocation;
  } catch (const linalg::NumericalError& error) {
    return error.what();
  }
}

std::pair<Bits, int> precision_of(const PreciseSolution& point) {
  constexpr std::size_t kOfDouble = 25;
  const std::size_t length = std::min<std::size_t>(longest_text(point), 2000);
  if (length <= kOfDouble) return {127, 12};
  return {whole_words(3.33 * static_cast<double>(length) + 32), static_cast<int>(length) - 8};
}

Certificate prove_exactly(const PreciseProblem& problem, Status status, const PreciseSolution& point,
                          bool whole, Context& context) {
  Proof proof(problem, whole, context);
  Certificate certificate;
  if (is_infeasible(status)) {
    const std::size_t k = sense_of(problem.rounded()).of(status) == Status::primal_infeasible ? 1 : 0;
    proof.seek(point, {k == 0, k == 1}, true);
    if (proof.witnesses.at(k)) certificate.infeasibility = status;
    certificate.bounds.reason =
        proof.witnesses.at(k)
            ? "an infeasible problem has no optimum"
            : "an infeasible problem has no optimum, and its ray is not proved: " + proof.cause(k);
  } else {
    proof.seek(point, {true, true}, false);
    if (whole) proof.seek_in_more_digits(point);
    certificate.bounds = proof.bounds();
  }
  certificate.text = "krysdp-certificate 1\n";
  for (const std::optional<Witness>& witness : proof.witnesses)
    certificate.text += witness ? witness->text : "";
  certificate.problem = std::move(proof.problem_text);
  return certificate;
}

}  // namespace krysdp::core::precise

krysdp::Certificate krysdp::make_certificate(const PreciseProblem& problem, Status status,
                                             const PreciseSolution& point, const Options& options) {
  core::validate(options);
  if (const std::string cause = core::precise::unsupported(problem.rounded()); !cause.empty())
    throw InvalidOptions(cause);
  core::Context context{options};
  const core::Watch::Scope scope(context.watch, core::Phase::check);
  const std::optional<PreciseProblem> whole = core::PreciseAccess::completed(problem, context.ledger.spare());
  try {
    return core::precise::prove_exactly(whole ? *whole : problem, status, point, true, context);
  } catch (const core::StopRequest& request) {
    return {"krysdp-certificate 1\n", {{}, {}, request.message}};
  }
}

krysdp::PreciseSolution krysdp::to_precise(const Problem& problem, const CompactSolution& point) {
  core::check_fits(problem, point);
  core::require_memory(8 * core::solution_bytes(problem), core::memory_allowed(std::nullopt),
                       "this point as text");
  const Solution dense = core::expanded(problem, point);
  const auto texts = [](const std::vector<double>& values) {
    std::vector<std::string> result;
    result.reserve(values.size());
    for (const double value : values) result.push_back(fmt::format("{}", value));
    return result;
  };
  PreciseSolution result{texts(dense.y), {}, {}};
  std::ranges::transform(dense.x, std::back_inserter(result.x), texts);
  std::ranges::transform(dense.s, std::back_inserter(result.s), texts);
  return result;
}
