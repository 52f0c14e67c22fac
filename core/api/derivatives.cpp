// A change of Fᵢ acts as −ΔFᵢ•X in cᵢ and as −yᵢ ΔFᵢ in F₀, and one of P as ΔP y in c.
#include "krysdp/derivatives.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/base/options.hpp"
#include "core/derivatives/sensitivity.hpp"
#include "core/problem/frames.hpp"
#include "core/problem/validation.hpp"
#include "krysdp/errors.hpp"
#include "linalg/dense/dense.hpp"

namespace krysdp {
namespace {

double copies_of(const Entry& entry) {
  return entry.row == entry.column ? 1 : 2;
}

// The change as a problem with the same blocks.
Problem checked_change(const Problem& problem, const Data& change) {
  const auto m = std::ssize(problem.rhs());
  const bool has_quadratic = !core::ProblemAccess::quadratic(problem).empty();
  if (!change.rhs.empty() && std::ssize(change.rhs) != m &&
      std::ssize(change.rhs) != m - (has_quadratic ? 1 : 0))
    throw InvalidData(InvalidData::Cause::size,
                      fmt::format("the change of c has {} numbers, and needs {}", change.rhs.size(), m));
  if (!std::ranges::all_of(change.rhs, [](double value) { return std::isfinite(value); }))
    throw InvalidData(InvalidData::Cause::not_finite, "the change of c holds a number that is not finite");
  for (const auto& [matrix, block, i, j, value] : change.quadratic) {
    if (std::min(i, j) < 1 || std::max(i, j) > m)
      throw InvalidData(InvalidData::Cause::index, fmt::format("({}, {}) is outside P", i, j));
    if (!std::isfinite(value))
      throw InvalidData(InvalidData::Cause::not_finite, "the change of P holds a number that is not finite");
  }
  std::vector<Entry> entries;
  entries.reserve(change.entries.size());
  for (const auto& [matrix, block, row, column, value] : change.entries)
    entries.push_back(core::checked_entry(problem.blocks(), m, matrix, block, row, column, value, 0));
  std::vector<double> rhs = change.rhs;
  rhs.resize(m);
  return core::ProblemAccess::make(problem.blocks(), std::move(rhs), std::move(entries));
}

}  // namespace

struct Derivatives::State {
  Problem problem;
  CompactSolution given;
  Options options;
  std::unique_ptr<core::Sensitivity> sensitivity{};

  // Calls work(sensitivity, context) within the limits.
  template <class Answer, class Work>
  Answer guard(const Work& work) {
    Answer failure{};
    try {
      core::Context context{options};
      context.watch.poll();
      context.ledger.require(core::Jacobian::bytes(core::layout_of(problem)), "the linearised equations");
      if (!sensitivity) sensitivity = std::make_unique<core::Sensitivity>(problem, given, context);
      given = {};
      return work(*sensitivity, context);
    } catch (const core::StopRequest& request) {
      failure.check = {request.status, {std::string("there is no derivative: ") + request.message}};
    } catch (const linalg::NumericalError& error) {
      failure.check = {Status::numerical_failure, {std::string("there is no derivative: ") + error.what()}};
    } catch (const std::bad_alloc&) {
      throw OutOfMemory(core::kRefusedAllocation);
    }
    return failure;
  }
};

Derivatives::Derivatives(const Problem& problem, const Result& result, const Options& options) {
  core::validate(options);
  if (result.status != Status::optimal)
    throw InvalidData(InvalidData::Cause::not_optimal,
                      fmt::format("only an optimal solution has derivatives, and the status is {}",
                                  to_string(result.status)));
  state_ = std::make_unique<State>(
      State{core::without_frames(problem, core::memory_allowed(options.memory_limit), "derivatives"),
            result.solution.x.empty() ? result.compact : core::compact(result.solution), options});
  core::check_fits(problem, state_->given);
}

Derivatives::Derivatives(Derivatives&& other) noexcept = default;
Derivatives& Derivatives::operator=(Derivatives&& other) noexcept = default;
Derivatives::~Derivatives() = default;

Derivative Derivatives::along(const Data& change) {
  const Problem data = checked_change(state_->problem, change);
  return state_->guard<Derivative>([&](core::Sensitivity& sensitivity, core::Context& context) {
    const CompactSolution& point = sensitivity.point();
    core::Vector rhs = data.rhs();
    linalg::add(-1, core::View(core::traces(data, point.x)).subspan(1), rhs);
    double term = 0;
    for (const Entry& entry : change.quadratic) {
      const double half = copies_of(entry) * entry.value / 2;
      rhs[entry.row - 1] += half * point.y[entry.column - 1];
      rhs[entry.column - 1] += half * point.y[entry.row - 1];
      term += half * point.y[entry.row - 1] * point.y[entry.column - 1];
    }
    core::Vector negated(rhs.size());
    linalg::scale(-1, point.y, negated);
    Derivative result = sensitivity.answer(rhs, core::combination(data, 1, negated), context);
    if (!core::ProblemAccess::quadratic(state_->problem).empty()) result.change.y.back() += term;
    return result;
  });
}

std::optional<Solution> Derivatives::freedom() {
  struct Found {
    std::optional<Solution> change;
    DerivativeCheck check{};
  };
  return state_
      ->guard<Found>([](core::Sensitivity& sensitivity, core::Context& context) {
        return Found{sensitivity.freedom(context)};
      })
      .change;
}

Gradient Derivatives::gradient(const Solution& loss) {
  const Problem& problem = state_->problem;
  CompactSolution slopes = core::zero_point(problem);
  if (!loss.y.empty()) slopes.y = loss.y;
  if (!loss.x.empty()) slopes.x.assign(loss.x.begin(), loss.x.end());
  if (!loss.s.empty()) slopes.s.assign(loss.s.begin(), loss.s.end());
  core::check_fits(problem, slopes);
  return state_->guard<Gradient>([&](core::Sensitivity& sensitivity, core::Context& context) {
    // S = Σ yᵢFᵢ − F₀.
    core::Vector rhs = slopes.y;
    if (!loss.s.empty()) linalg::add(1, core::View(core::traces(problem, slopes.s)).subspan(1), rhs);
    auto [change, check] = sensitivity.answer(rhs, std::move(slopes.x), context);
    Gradient result{{std::move(change.y), problem.entries(), core::ProblemAccess::quadratic(problem)},
                    std::move(change.x),
                    std::move(check)};
    for (std::size_t b = 0; b < loss.s.size(); ++b) linalg::add(-1, loss.s[b], result.objective[b]);
    const CompactSolution& point = sensitivity.point();
    const core::Vector& by_rhs = result.data.rhs;
    for (Entry& entry : result.data.entries) {
      const core::Index at = core::stored_index(problem.blocks()[entry.block], entry.row, entry.column);
      const double by_objective = result.objective[entry.block][at];
      const double x = std::get<DenseBlock>(point.x[entry.block])[at];
      const core::Index i = entry.matrix - 1;
      entry.value = copies_of(entry) * (i < 0 ? by_objective : -by_rhs[i] * x - point.y[i] * by_objective);
    }
    for (Entry& entry : result.data.quadratic) {
      const double first = point.y[entry.row - 1];
      const double second = point.y[entry.column - 1];
      entry.value = copies_of(entry) / 2 *
                    (by_rhs[entry.row - 1] * second + by_rhs[entry.column - 1] * first +
                     slopes.y.back() * first * second);
    }
    return result;
  });
}

}  // namespace krysdp
