#include "core/precise/form.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/problem/measures.hpp"
#include "krysdp/errors.hpp"

namespace krysdp::core::precise {

std::string unsupported(const Problem& problem) {
  for (std::int32_t b = 0; b < std::ssize(problem.blocks()); ++b) {
    const BlockKind kind = problem.blocks()[b].kind;
    if (kind <= BlockKind::free && !problem.is_hermitian(b)) continue;
    return fmt::format("more digits and proved bounds take no {}",
                       kind <= BlockKind::free ? "Hermitian blocks" : name_of_cones(kind));
  }
  return "";
}

Form::Form(const PreciseProblem& given, Bits bits)
    : problem(given.rounded()),
      layout(layout_of(problem)),
      rhs(problem.rhs(), bits),
      constant(constant_of(problem), bits) {
  for (const linalg::Block& block : layout.blocks()) {
    if (block.stride > 0) cells.push_back({block.offset, block.order, false});
    for (Index i = 0; block.stride == 0 && i < block.order; ++i)
      cells.push_back({block.offset + i, 1, block.cone->is_free()});
  }
  const auto take = [&](const auto& entries, const auto& read) {
    values = Array(std::ssize(entries), bits);
    terms.reserve(entries.size());
    for (const auto& [matrix, block, row, column, value] : entries) {
      total_ += 2 * read(value, values[std::ssize(terms)]);
      terms.push_back(
          {matrix, block, row, column, layout[block].at(row, column), layout[block].at(column, row)});
    }
  };
  if (const std::vector<std::string>& texts = PreciseAccess::rhs(given); !texts.empty()) {
    take(PreciseAccess::entries(given), parse);
    for (Index i = 0; i <= count(); ++i) total_ += parse(texts[i], i < count() ? rhs[i] : constant.get());
    return;
  }
  take(problem.entries(), [](double value, mpfr_ptr number) {
    mpfr_set_d(number, value, kNearest);
    return std::abs(value);
  });
  for (const double value : problem.rhs()) total_ += std::abs(value);
  total_ += std::abs(constant_of(problem));
}

Form::Form(const Form& other, Bits bits)
    : problem(other.problem),
      layout(other.layout),
      cells(other.cells),
      terms(other.terms),
      values(other.values, bits),
      rhs(other.rhs, bits),
      constant(other.constant),
      total_(other.total_) {}

Array Form::traces(const Array& x, Real* objective) const {
  Array sums(count(), bits());
  Array spare(3, bits());
  for (Index k = 0; k < values.size(); ++k) {
    const Term& term = terms[k];
    if (term.matrix == 0 && objective == nullptr) continue;
    if (term.at != term.mirror) mpfr_add(spare[0], x[term.at], x[term.mirror], kNearest);
    add_product(term.matrix > 0 ? sums[term.matrix - 1] : spare[2], values[k],
                term.at != term.mirror ? spare[0] : x[term.at], spare[1]);
  }
  if (objective != nullptr) *objective = Real(spare[2]);
  return sums;
}

Array Form::combination(const Array& y, bool with_cost) const {
  Array sum(layout.size(), bits());
  Real spare(0, bits());
  for (Index k = 0; k < values.size(); ++k) {
    const Term& term = terms[k];
    if (term.matrix > 0) add_product(sum[term.at], values[k], y[term.matrix - 1], spare.get());
    if (term.matrix == 0 && with_cost) mpfr_sub(sum[term.at], sum[term.at], values[k], kNearest);
    if (term.at != term.mirror) mpfr_set(sum[term.mirror], sum[term.at], kNearest);
  }
  return sum;
}

Array Form::slack(const Array& y) const {
  Array s = combination(y, true);
  for (const Cell& cell : cells) {
    if (cell.is_free) mpfr_set_zero(s[cell.offset], 1);
  }
  return s;
}

// Each datum is read, multiplied and added with a few roundings, and a partial sum is below the total.
Real Form::rounding(double size) const {
  Real bound = Real(total_) * Real(1 + size) * Real(2.0 * static_cast<double>(values.size() + count() + 32));
  mpfr_mul_2si(bound.get(), bound.get(), -bits(), kNearest);
  return bound;
}

LongPoint Form::point_of(const Solution& point) const {
  const auto joined = [&](const std::vector<Vector>& blocks) {
    Vector all;
    for (const Vector& block : blocks) all.insert(all.end(), block.begin(), block.end());
    return Array(all, bits());
  };
  return {joined(point.x), Array(point.y, bits()), joined(point.s)};
}

// The lower triangle of a block counts.
LongPoint Form::point_of(const PreciseSolution& point) const {
  const auto require = [](bool fits) {
    if (!fits)
      throw InvalidData(InvalidData::Cause::size, "the point does not have the shape of the problem");
  };
  require(std::ssize(point.y) == count() && std::ssize(point.x) == layout.count() &&
          std::ssize(point.s) == layout.count());
  LongPoint result{Array(layout.size(), bits()), Array(count(), bits()), Array(layout.size(), bits())};
  for (Index i = 0; i < count(); ++i) parse(point.y[i], result.y[i]);
  for (const auto& [texts, numbers] : {std::pair(&point.x, &result.x), {&point.s, &result.s}}) {
    for (Index b = 0; b < layout.count(); ++b) {
      const linalg::Block& block = layout[b];
      require(std::ssize((*texts)[b]) == block.size);
      for (Index j = 0; j < block.order; ++j) {
        for (Index i = j; i < (block.stride > 0 ? block.order : j + 1); ++i) {
          parse((*texts)[b][block.at(i, j) - block.offset], (*numbers)[block.at(i, j)]);
          mpfr_set((*numbers)[block.at(j, i)], (*numbers)[block.at(i, j)], kNearest);
        }
      }
    }
  }
  return result;
}

Solution Form::blocks_of(View x, View y, View s) const {
  Solution point{{y.begin(), y.end()}, {}, {}};
  for (const linalg::Block& block : layout.blocks()) {
    point.x.emplace_back(x.begin() + block.offset, x.begin() + block.offset + block.size);
    point.s.emplace_back(s.begin() + block.offset, s.begin() + block.offset + block.size);
  }
  return point;
}

PreciseSolution Form::decimals_of(const LongPoint& point) const {
  const int digits = digits_of(point.x.bits());
  PreciseSolution result;
  for (Index i = 0; i < count(); ++i) result.y.push_back(decimal(point.y[i], digits));
  for (const auto& [numbers, texts] : {std::pair(&point.x, &result.x), {&point.s, &result.s}}) {
    for (const linalg::Block& block : layout.blocks()) {
      std::vector<std::string>& own = texts->emplace_back(block.size);
      for (Index j = 0; j < block.order; ++j) {
        for (Index i = j; i < (block.stride > 0 ? block.order : j + 1); ++i)
          own[block.at(j, i) - block.offset] = own[block.at(i, j) - block.offset] =
              decimal((*numbers)[block.at(i, j)], digits);
      }
    }
  }
  return result;
}

std::size_t longest_text(const PreciseSolution& point) {
  std::size_t longest = 0;
  const auto take = [&](const std::vector<std::string>& texts) {
    for (const std::string& text : texts) longest = std::max(longest, text.size());
  };
  take(point.y);
  std::ranges::for_each(point.x, take);
  return longest;
}

Residue::Residue(const Form& form, const LongPoint& point)
    : dual_objective(dot(form.rhs, point.y) + form.constant),
      primal(form.rhs),
      dual(form.combination(point.y, true)),
      gap(dot(point.s, point.x)) {
  add(-1, form.traces(point.x, &objective), primal);
  objective = objective + form.constant;
  add(-1, point.s, dual);
  errors = {objective.rounded(), dual_objective.rounded()};
  const double size = gap_unit(1, errors.objective, errors.dual_objective);
  errors.dimacs = {norm(primal) / rhs_unit(form.problem),         0,
                   norm(dual) / cost_unit(form.problem),          0,
                   (dual_objective - objective).rounded() / size, gap.rounded() / size};
}

}  // namespace krysdp::core::precise
