#include "core/presolve/sparse_row.hpp"

#include <algorithm>
#include <utility>

namespace krysdp::core {
namespace {

auto place_in_row(const Entry& entry) {
  return std::tuple(entry.block, entry.row, entry.column);
}

// Merges changes into a sorted row. change(item, number) alters the old number, or a zero.
template <class Terms, class Changes, class KeyOf, class Change>
Terms merged(const Terms& row, const Changes& changes, const KeyOf& key_of, const Change& change) {
  Terms result;
  result.reserve(row.size() + changes.size());
  auto own = row.begin();
  for (const auto& item : changes) {
    const auto key = key_of(item);
    while (own != row.end() && own->first < key) result.push_back(*own++);
    Remainder number = own != row.end() && own->first == key ? own++->second : Remainder{};
    change(item, number);
    if (number.value != 0) result.emplace_back(key, number);
  }
  result.insert(result.end(), own, row.end());
  return result;
}

}  // namespace

void Remainder::subtract(double term) {
  constexpr double kCancelled = 1e-12;  // the rounding of a term, and what earlier steps have added to it
  size = std::max(size, std::abs(term));
  value -= term;
  if (std::abs(value) <= kCancelled * size) value = 0;
}

void SparseRow::append(const Entry& entry) {
  sorted_.emplace_back(place_in_row(entry), Remainder{entry.value});
  largest_ = std::max(largest_, std::abs(entry.value));
}

Remainder SparseRow::at(const Key& key) const {
  if (const auto found = changed_.find(key); found != changed_.end()) return found->second;
  const auto found = std::ranges::lower_bound(sorted_, key, {}, &Terms::value_type::first);
  return found != sorted_.end() && found->first == key ? found->second : Remainder{};
}

double SparseRow::coefficient(Place place) const {
  return at({place.block, place.row, place.row}).value;
}

void SparseRow::merge_changes() {
  if (changed_.empty()) return;
  sorted_ = merged(
      sorted_, std::exchange(changed_, {}), [](const auto& item) { return item.first; },
      [](const auto& item, Remainder& number) { number = item.second; });
}

void SparseRow::subtract(double factor, const std::vector<Entry>& pivot) {
  constexpr Index kLong = 40;  // times the pivot
  if (size() > kLong * std::ssize(pivot)) {
    for (const Entry& entry : pivot) {
      Remainder number = at(place_in_row(entry));
      number.subtract(factor * entry.value);
      changed_[place_in_row(entry)] = number;
      largest_ = std::max(largest_, std::abs(number.value));
    }
    return;
  }
  merge_changes();
  sorted_ = merged(sorted_, pivot, place_in_row, [factor](const Entry& entry, Remainder& number) {
    number.subtract(factor * entry.value);
  });
  largest_ = 0;
  for (const auto& [key, number] : sorted_) largest_ = std::max(largest_, std::abs(number.value));
}

std::vector<Entry> SparseRow::release() {
  merge_changes();
  largest_ = 0;
  std::vector<Entry> entries;
  entries.reserve(sorted_.size());
  for (const auto& [key, number] : std::exchange(sorted_, {}))
    entries.push_back({0, std::get<0>(key), std::get<1>(key), std::get<2>(key), number.value});
  return entries;
}

}  // namespace krysdp::core
