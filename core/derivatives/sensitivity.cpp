#include "core/derivatives/sensitivity.hpp"

#include <fmt/format.h>

#include "linalg/dense/dense.hpp"
#include "linalg/dense/embedded.hpp"

namespace krysdp::core {
namespace {

// What the point's error can change by more than a hundredth is not known.
constexpr double kErrorsApart = 100;
constexpr double kStepsApart = 10;
constexpr double kLeastError = 1e-14;
constexpr double kLeastMargin = 1e-12;
constexpr std::string_view kNotUnique =
    "the solution or its multipliers are not unique, as far as their digits show, so the derivative may not "
    "exist";

}  // namespace

Sensitivity::Sensitivity(const Problem& problem, CompactSolution point, Context& context)
    : problem_(problem),
      scaled_(problem, context.watch.poll),
      jacobian_(scaled_.model(), scaled_.to_model(std::move(point)), context) {
  // An interior point may have only half the digits of its gap.
  const double enough = jacobian_.is_direct() ? kLeastMargin : 10 * context.options.tolerance;
  const double distance = jacobian_.margin() < kLeastMargin ? kInfinity : jacobian_.polish(enough, context);
  point_ = compact(scaled_.to_problem(jacobian_.point()));
  if (jacobian_.margin() <
      std::max({kErrorsApart * jacobian_.error(), kStepsApart * distance, kLeastMargin})) {
    doubt_ =
        "the solution is not strictly complementary, as far as its digits show, so it may have only "
        "one-sided derivatives";
  } else if (!is_unique(context)) {
    doubt_ = kNotUnique;
  }
}

Pair Sensitivity::noise() const {
  const Model& model = scaled_.model();
  Pair result{linalg::noise(model.b.size(), 2), linalg::noise(model.c.size(), 3)};
  for (const linalg::Block& block : model.layout().blocks()) {
    if (block.stride > 0) linalg::symmetrise(block.order, &result.matrix[block.offset]);
  }
  jacobian_.make_hermitian(result.matrix);
  return result;
}

// Noise has a part of about 1 along any null vector, which no solve removes.
bool Sensitivity::is_unique(Context& context) {
  constexpr double kVisible = 0.02;
  const auto [primal, matrix] = noise();
  const double share = kVisible / std::hypot(linalg::norm(primal), linalg::norm(matrix));
  Point change(scaled_.model().a);
  if (!(jacobian_.solve({primal, {}, matrix}, share, true, change, context).residual <= share)) return false;
  // Each singular value σ adds about 1 / σ² to the square of the norm.
  return jacobian_.norm(change) * std::max(jacobian_.error(), kLeastError) < 1 / std::sqrt(kErrorsApart);
}

// Numbers that are mere rounding in the model's units become zero, so that callers need no threshold of their
// own.
std::optional<Solution> Sensitivity::freedom(Context& context) {
  constexpr double kVisible = 1e-3;
  constexpr double kRounding = 1e-7;
  if (doubt_ != kNotUnique) return std::nullopt;
  Point change =
      jacobian_.null_part(noise(), kErrorsApart * std::max(jacobian_.error(), kLeastError), context);
  if (!(jacobian_.norm(change) > kVisible)) return std::nullopt;
  for (Vector* part : {&change.x, &change.y, &change.s}) {
    const double least = part == &change.x ? kRounding : kRounding / jacobian_.ratio();
    std::ranges::replace_if(
        *part, [&](double value) { return std::abs(value) < least; }, 0.0);
  }
  return scaled_.to_problem(change);
}

Derivative Sensitivity::answer(View rhs, std::vector<BlockMatrix> objective, Context& context) {
  const Model& model = scaled_.model();
  CompactSolution data{Vector(rhs.size()), objective, {}};
  data.s = std::move(objective);
  Point change = scaled_.to_model(std::move(data));
  Vector dual(change.s.size());
  linalg::scale(-1, change.s, dual);
  for (std::int32_t b = 0; b < model.layout().count(); ++b) {
    if (problem_.is_hermitian(b))
      linalg::nearest_embedded(model.layout()[b].order, &dual[model.layout()[b].offset]);
  }
  const double tolerance = context.options.tolerance;
  const auto [residual, steps] =
      jacobian_.solve({scaled_.rhs_to_model(rhs), dual}, tolerance,
                      doubt_.empty() || (doubt_ == kNotUnique && jacobian_.is_direct()), change, context);
  Derivative result{scaled_.to_problem(change),
                    {Status::optimal, {}, residual, steps, jacobian_.is_direct()}};
  if (!doubt_.empty()) result.check.warnings.emplace_back(doubt_);
  if (!(residual <= tolerance)) {
    result.check.status = Status::stalled;
    result.check.warnings.push_back(
        fmt::format("the derivative leaves a relative residual of {:.1e} in its equations", residual));
  }
  return result;
}

}  // namespace krysdp::core
