#include "core/precise/judge.hpp"

#include <cmath>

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

// A proved bound on how far the blocks are outside their cones, within a factor of ten unless it is below
// `least`.
double proved_violation(const Form& form, const Array& matrix, Side side, double least) {
  const linalg::Poll never = [] {};
  double worst = 0;
  for (const Cell& cell : form.cells) {
    const double first = rounded(matrix[cell.offset]);
    if (cell.is_free || cell.order == 1) {
      worst = std::max(worst, !cell.is_free ? -first : side == Side::dual ? std::abs(first) : 0);
      continue;
    }
    const auto is_within = [&](double shift) { return is_above(cell.of(matrix), -shift, never); };
    double low = std::max(worst, least);
    if (is_within(worst)) continue;
    double high = is_within(low) ? low : std::max(2 * low, 1.01 * norm(matrix));
    while (high > 10 * low && std::isfinite(high)) {
      const double middle = std::sqrt(low) * std::sqrt(high);
      (is_within(middle) ? high : low) = middle;
    }
    worst = high;
  }
  return worst;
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

Form Forms::at(Bits bits) {
  if (!finest_ || finest_->bits() < bits) finest_.emplace(problem_, std::max(bits, least_bits) + 128);
  return {*finest_, bits};
}

std::optional<PreciseVerdict> PreciseJudge::optimum(const Form& form, LongPoint point, EngineKind engine) {
  const Watch::Scope scope(context_.watch, Phase::check);
  point.s = form.slack(point.y);
  const Errors errors = Residue(form, point).errors;
  if (!(errors.worst() <= tolerance())) return std::nullopt;
  Real x_bound(norm(point.x));  // for its decimals
  mpfr_mul_2si(x_bound.get(), x_bound.get(), -form.bits(), kNearest);
  const Real s_bound = form.rounding(linalg::largest_magnitude(point.y.rounded()));
  if (!is_inside(form, point.s, Side::dual, s_bound, context_.watch.poll) ||
      !is_inside(form, point.x, Side::primal, x_bound, context_.watch.poll))
    return std::nullopt;
  return if_optimal({std::move(point), engine, {}, errors, errors.worst()});
}

// Doubles show a violation that is far above their rounding, and spare the proofs.
void PreciseJudge::examine(Examined<LongPoint>& found, Ending* /*ending*/) {
  const Watch::Scope scope(context_.watch, Phase::check);
  const Form form = forms_.at(std::max(found.point.x.bits(), forms_.least_bits));
  LongPoint& point = found.point;
  point = {Array(point.x, form.bits()), Array(point.y, form.bits()), Array(point.s, form.bits())};
  found.errors = Residue(form, point).errors;
  const double least = 0.01 * std::max(found.errors.worst(), tolerance());
  const CompactSolution rough = compact(form.rounded_point(point));
  for (const Side side : {Side::primal, Side::dual}) {
    if (!std::isfinite(least)) break;
    const bool is_primal = side == Side::primal;
    const Array& matrix = is_primal ? point.x : point.s;
    const double unit = is_primal ? rhs_unit(form.problem) : cost_unit(form.problem);
    const double rounding = 1e-13 * norm(matrix);
    double outside = cone_violation(form.problem, side, is_primal ? rough.x : rough.s, kInfinity);
    if (std::max(outside, least * unit) < 100 * rounding)
      outside = proved_violation(form, matrix, side, least * unit);
    found.errors.dimacs[is_primal ? 1 : 3] = outside / unit;
  }
  found.doubts.on_boundary = true;
  found.error = found.errors.worst();
}

LongPoint PreciseJudge::origin() const {
  const Form form = forms_.at(forms_.least_bits);
  return form.point_of(expanded(form.problem, zero_point(form.problem)));
}

}  // namespace krysdp::core::precise
