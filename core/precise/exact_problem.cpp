#include "core/precise/exact_problem.hpp"

#include <fmt/format.h>

#include "core/precise/rational.hpp"
#include "krysdp/errors.hpp"

namespace krysdp::core::precise {
namespace {

// A decimal if it has one, since more programs read those.
std::string exact_text(const mpq_class& value) {
  mpz_class rest = value.get_den();
  const mp_bitcnt_t twos = mpz_remove(rest.get_mpz_t(), rest.get_mpz_t(), mpz_class(2).get_mpz_t());
  const mp_bitcnt_t places =
      std::max(twos, mpz_remove(rest.get_mpz_t(), rest.get_mpz_t(), mpz_class(5).get_mpz_t()));
  if (rest != 1 || places == 0) return value.get_str();
  mpz_ui_pow_ui(rest.get_mpz_t(), 10, places);
  return fmt::format("{}e-{}", mpq_class(value * rest).get_str(), places);
}

}  // namespace

bool ExactProblem::is_rational(const PreciseProblem& problem) {
  const auto has_root = [](const std::string& text) { return text.ends_with(kRootOfTwo); };
  return std::ranges::none_of(PreciseAccess::rhs(problem), has_root) &&
         std::ranges::none_of(PreciseAccess::entries(problem), has_root, &PreciseEntry::value);
}

ExactProblem::ExactProblem(const PreciseProblem& problem, const Form& form) : form(form) {
  if (!is_rational(problem))
    throw InvalidData(InvalidData::Cause::not_finite,
                      "a certificate needs rational data, and a packed matrix has √2 in them");
  const auto add = [&](const auto& entry, mpq_class value) {
    terms.push_back({entry.matrix, entry.block, entry.row, entry.column,
                     form.layout[entry.block].at(entry.column, entry.row), std::move(value)});
  };
  if (PreciseAccess::rhs(problem).empty()) {
    for (const Entry& entry : problem.rounded().entries()) add(entry, entry.value);
    rhs.assign(problem.rounded().rhs().begin(), problem.rounded().rhs().end());
    constant = constant_of(problem.rounded());
    return;
  }
  for (const PreciseEntry& entry : PreciseAccess::entries(problem)) add(entry, rational(entry.value));
  for (const std::string& text : PreciseAccess::rhs(problem)) rhs.push_back(rational(text));
  constant = rhs.back();
  rhs.pop_back();
}

std::string ExactProblem::sdpa_text() const {
  const std::vector<BlockShape>& shapes = form.problem.blocks();
  std::string text =
      fmt::format("* The objective as given is {} * (this one + {}).\n{}\n{}\n", sense_of(form.problem).sign,
                  exact_text(constant), rhs.size(), shapes.size());
  for (const BlockShape& shape : shapes)
    text += fmt::format("{} ", shape.order * (is_matrix(shape)                ? 1
                                              : shape.kind == BlockKind::free ? -2
                                                                              : -1));
  text += '\n';
  for (const mpq_class& value : rhs) text += exact_text(value) + ' ';
  text += '\n';
  for (const auto& [matrix, block, row, column, at, value] : terms) {
    text += fmt::format("{} {} {} {} {}\n", matrix, block + 1, row + 1, column + 1, exact_text(value));
    if (shapes[block].kind == BlockKind::free)
      text += fmt::format("{0} {1} {2} {2} {3}\n", matrix, block + 1, row + 1 + shapes[block].order,
                          exact_text(-value));
  }
  return text;
}

ExactSide::ExactSide(const ExactProblem& problem, Side side, bool is_ray, Context& context)
    : problem(problem), side(side), is_ray(is_ray), is_dead_(problem.form.layout.size()) {
  const Index count = std::ssize(problem.rhs);
  std::vector<ExactRow> rows;
  Rationals sides;
  if (side == Side::primal) {
    while (narrow_primal()) context.watch.poll();
    rows.resize(count);
    for (const ExactProblem::Term& term : problem.terms) {
      if (is_on_face(term))
        (term.matrix > 0 ? rows[term.matrix - 1] : objective)
            .emplace_back(term.at, (term.row == term.column ? 1 : 2) * term.value);
    }
    equations_.emplace(std::move(rows), is_ray ? Rationals(count) : problem.rhs, problem.form.layout.size(),
                       context);
    return;
  }
  std::map<Index, ExactRow> places;  // each entry of S, with −1 for F₀
  for (const ExactProblem::Term& term : problem.terms) {
    if (term.matrix > 0 || !is_ray) places[term.at].emplace_back(term.matrix - 1, term.value);
  }
  narrow_dual(places);
  for (const ExactProblem::Term& term : problem.terms) {
    auto place = is_on_face(term) ? decltype(places)::node_type() : places.extract(term.at);
    if (!place) continue;
    ExactRow& row = rows.emplace_back(std::move(place.mapped()));
    sides.push_back(row.front().first < 0 ? row.front().second : 0);
    if (row.front().first < 0) row.erase(row.begin());
  }
  for (Index i = 0; i < count; ++i) objective.emplace_back(i, problem.rhs[i]);
  equations_.emplace(std::move(rows), std::move(sides), count, context);
}

bool ExactSide::is_on_face(const ExactProblem::Term& term) const {
  const linalg::Block& block = problem.form.layout[term.block];
  return is_live(block.at(term.row, term.row)) && is_live(block.at(term.column, term.column));
}

// A constraint that sums entries of the diagonal to zero, with one sign.
bool ExactSide::narrow_primal() {
  bool changed = false;
  for (auto first = problem.terms.begin(), last = first; first != problem.terms.end(); first = last) {
    std::vector<Index> places;
    std::array<bool, 2> signs{};
    for (; last != problem.terms.end() && last->matrix == first->matrix; ++last) {
      if (!is_on_face(*last)) continue;
      places.push_back(last->at);
      signs.at(last->value > 0 ? 1 : 0) = true;
      if (last->row != last->column || problem.form.layout[last->block].cone->is_free()) signs = {true, true};
    }
    if (first->matrix == 0 || signs[0] == signs[1] || (!is_ray && problem.rhs[first->matrix - 1] != 0))
      continue;
    for (const Index at : places) is_dead_[at] = changed = true;
  }
  return changed;
}

// Free numbers, entries of the diagonal that no matrix has, and pairs of them with opposite signs.
void ExactSide::narrow_dual(const std::map<Index, ExactRow>& places) {
  std::map<ExactRow, std::array<std::vector<Index>, 2>> parallels;
  for (const Cell& cell : problem.form.cells) {
    for (Index i = 0, at = cell.offset; i < cell.order; ++i, at += cell.order + 1) {
      const auto found = places.find(at);
      is_dead_[at] = cell.is_free || found == places.end();
      if (is_dead_[at]) continue;
      ExactRow direction = found->second;
      for (auto& entry : direction) entry.second /= found->second.front().second;
      parallels[std::move(direction)].at(found->second.front().second > 0 ? 1 : 0).push_back(at);
    }
  }
  for (const auto& [direction, signs] : parallels) {
    for (const std::vector<Index>& group : signs) {
      for (const Index at : group) is_dead_[at] = !signs[0].empty() && !signs[1].empty();
    }
  }
}

std::vector<Index> ExactSide::live_rows(const Cell& cell) const {
  std::vector<Index> rows;
  for (Index i = 0; i < cell.order && !cell.is_free; ++i) {
    if (is_live(cell.offset + i * (cell.order + 1))) rows.push_back(i);
  }
  return rows;
}

Rationals ExactSide::matrix(const Rationals& z) const {
  if (side == Side::primal) return z;
  Rationals s(problem.form.layout.size());
  for (const ExactProblem::Term& term : problem.terms) {
    if (term.matrix > 0) s[term.at] += term.value * z[term.matrix - 1];
    if (term.matrix == 0 && !is_ray) s[term.at] -= term.value;
  }
  return s;
}

Rationals ExactSide::unknowns(const Array& numbers) const {
  Rationals z(numbers.size());
  const auto take = [&](Index k) { mpfr_get_q(z[k].get_mpq_t(), numbers[k]); };
  for (Index k = 0; side == Side::dual && k < numbers.size(); ++k) take(k);
  for (const Cell& cell : side == Side::primal ? std::span(problem.form.cells) : std::span<const Cell>()) {
    if (cell.is_free) take(cell.offset);
    const std::vector<Index> rows = live_rows(cell);
    for (std::size_t j = 0; j < rows.size(); ++j) {
      for (const Index i : std::span(rows).subspan(j)) take(cell.offset + i + rows[j] * cell.order);
    }
  }
  return z;
}

}  // namespace krysdp::core::precise
