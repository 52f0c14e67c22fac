#include "core/presolve/elimination.hpp"

#include <utility>

namespace krysdp::core {
namespace {

// Merges changes into a sorted row. change(new number, old number) alters the second, which may be a zero.
template <class Changes, class Change>
void merge_into(Terms& row, const Changes& changes, const Change& change) {
  Terms result;
  result.reserve(row.size() + changes.size());
  auto own = row.begin();
  for (const auto& [column, item] : changes) {
    while (own != row.end() && own->first < column) result.push_back(*own++);
    Remainder number = own != row.end() && own->first == column ? own++->second : Remainder{};
    change(item, number);
    if (number.value != 0) result.emplace_back(column, number);
  }
  result.insert(result.end(), own, row.end());
  row = std::move(result);
}

}  // namespace

void Remainder::subtract(double term) {
  constexpr double kCancelled = 1e-12;  // the rounding of a term, and what earlier steps have added to it
  size = std::max(size, std::abs(term));
  value -= term;
  if (std::abs(value) <= kCancelled * size) value = 0;
}

void subtract_terms(double factor, const Terms& other, Terms& row) {
  merge_into(row, other,
             [factor](const Remainder& term, Remainder& number) { number.subtract(factor * term.value); });
}

SparseRow::SparseRow(Terms terms) : sorted_(std::move(terms)) {
  std::ranges::sort(sorted_, {}, &Terms::value_type::first);
  this->terms();
}

Remainder SparseRow::at(Index column) const {
  if (const auto found = changed_.find(column); found != changed_.end()) return found->second;
  const auto found = std::ranges::lower_bound(sorted_, column, {}, &Terms::value_type::first);
  return found != sorted_.end() && found->first == column ? found->second : Remainder{};
}

Terms& SparseRow::terms() {
  if (!changed_.empty())
    merge_into(sorted_, std::exchange(changed_, {}),
               [](const Remainder& item, Remainder& number) { number = item; });
  largest_ = 0;
  for (const auto& [column, number] : sorted_) largest_ = std::max(largest_, std::abs(number.value));
  return sorted_;
}

void SparseRow::subtract(double factor, const Terms& pivot) {
  constexpr Index kLong = 40;  // times the pivot
  if (size() <= kLong * std::ssize(pivot)) {
    subtract_terms(factor, pivot, terms());
    terms();
    return;
  }
  for (const auto& [column, term] : pivot) {
    Remainder number = at(column);
    number.subtract(factor * term.value);
    changed_[column] = number;
    largest_ = std::max(largest_, std::abs(number.value));
  }
}

void undo_multipliers(const std::vector<Pivot>& pivots, double constant, Vector& y) {
  for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot) {
    for (const auto& [row, factor] : pivot->multiples)
      y[pivot->row - 1] += factor * (row == 0 ? constant : -y[row - 1]);
  }
}

Elimination::Elimination(std::vector<Terms> given, View given_rhs, Index pivotal) : users_(pivotal) {
  for (const double value : given_rhs) rhs.push_back({value});
  rows.reserve(given.size());
  for (Terms& row : given) {
    for (const auto& [column, number] : row) {
      if (column < pivotal) users_[column].push_back(std::ssize(rows));
    }
    rows.emplace_back(std::move(row));
  }
}

const std::vector<Index>& Elimination::users(Index column) {
  std::vector<Index>& own = users_[column];
  std::ranges::sort(own);
  own.erase(std::unique(own.begin(), own.end()), own.end());
  std::erase_if(own, [&](Index row) { return rows[row].at(column).value == 0; });
  return own;
}

const Pivot& Elimination::pivot(Index row, Index column) {
  Pivot step{row, column, rows[row].at(column).value, rhs[row].value, std::exchange(rows[row].terms(), {}),
             {}};
  for (const Index other : users(column)) {
    const double factor =
        step.multiples.emplace_back(other, rows[other].at(column).value / step.value).second;
    for (const auto& [next, number] : step.rest) {
      if (next < std::ssize(users_) && rows[other].at(next).value == 0) users_[next].push_back(other);
    }
    growth -= rows[other].size();
    rows[other].subtract(factor, step.rest);
    growth += rows[other].size();
    rhs[other].subtract(factor * step.rhs);
  }
  std::erase_if(step.rest, [&](const auto& term) { return term.first == column; });
  return pivots.emplace_back(std::move(step));
}

}  // namespace krysdp::core
