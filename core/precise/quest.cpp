#include <cmath>

#include "core/precise/engines.hpp"

namespace krysdp::core::precise {
namespace {

// Rows of S in which no matrix has an entry are zero, and are left out.
bool is_definite(const Cell& cell, const Array& matrix, const std::vector<bool>& used, const Real& bound,
                 const linalg::Poll& poll) {
  std::vector<Index> rows;
  for (Index i = 0; i < cell.order; ++i) {
    if (used.empty() || used[cell.offset + i * (cell.order + 1)]) rows.push_back(i);
  }
  const Index n = std::ssize(rows);
  if (n == cell.order || n == 0) return n == 0 || is_above(cell.of(matrix), bound, poll);
  Array part(n * n, matrix.bits());
  for (Index k = 0; k < n * n; ++k) mpfr_set(part[k], cell.of(matrix)(rows[k % n], rows[k / n]), kNearest);
  return is_above({part[0], n, n}, bound, poll);
}

}  // namespace

bool is_inside(const Form& form, const Array& matrix, Side side, const Real& bound,
               const linalg::Poll& poll) {
  std::vector<bool> used(side == Side::dual ? form.layout.size() : 0);
  for (const auto& [i, block, row, column, at, mirror] :
       side == Side::dual ? std::span(form.terms) : std::span<const Form::Term>())
    used[form.layout[block].at(row, row)] = used[form.layout[block].at(column, column)] = true;
  return std::ranges::all_of(form.cells, [&](const Cell& cell) {
    return cell.is_free || is_definite(cell, matrix, used, bound, poll);
  });
}

Quest::Quest(const PreciseProblem& problem, int digits, Context& context)
    : context(context),
      tolerance(0.9 * std::pow(10.0, -digits)),
      least_bits(whole_words(3.33 * digits + 85)),
      problem_(problem) {}

Form Quest::form(Bits bits) {
  if (!finest_ || finest_->bits() < bits) finest_.emplace(problem_, std::max(bits, least_bits) + 128);
  return {*finest_, bits};
}

void Quest::offer(const LongPoint& point, const Errors& errors, EngineKind engine) {
  if (!best || errors.worst() < best->errors.worst()) best = {point, errors, engine, false};
}

bool Quest::prove(const Form& form, LongPoint point, EngineKind engine) {
  const Watch::Scope scope(context.watch, Phase::check);
  point.s = form.combination(point.y, true);
  for (const Cell& cell : form.cells) {
    if (cell.is_free) mpfr_set_zero(point.s[cell.offset], 1);
  }
  const Errors errors = Residue(form, point).errors;
  if (!(errors.worst() <= tolerance)) return false;
  Real x_bound(norm(point.x));  // for its decimals
  mpfr_mul_2si(x_bound.get(), x_bound.get(), -form.bits(), kNearest);
  const Real s_bound = form.rounding(linalg::largest_magnitude(point.y.rounded()));
  if (!is_inside(form, point.s, Side::dual, s_bound, context.watch.poll) ||
      !is_inside(form, point.x, Side::primal, x_bound, context.watch.poll))
    return false;
  best = {std::move(point), errors, engine, true};
  return true;
}

void Quest::record(Iteration step) {
  step.number = std::ssize(context.result.iterations) + 1;
  step.seconds = context.watch.seconds() - std::exchange(last_step_, context.watch.seconds());
  context.watch.stand(step.engine, step.number, step.errors.worst());
  context.record(step);
  context.watch.poll();
  if (step.number >= context.options.max_iterations.value_or(step.number + 1))
    throw StopRequest{Status::iteration_limit, "the iteration limit is reached"};
}

}  // namespace krysdp::core::precise
