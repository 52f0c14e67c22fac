// One matrix of a problem as a row of Gaussian elimination. A long row takes a short pivot in time that does
// not grow with its own length.
#pragma once

#include <cmath>
#include <map>
#include <tuple>
#include <vector>

#include "core/presolve/regrouping.hpp"

namespace krysdp::core {

/// A number that elimination changes, with the largest term that has gone into it. Where only the rounding of
/// that term is left, it is zero: otherwise a dependent column would offer its noise as a pivot.
struct Remainder {
  double value = 0, size = std::abs(value);

  void subtract(double term);
};

class SparseRow {
 public:
  /// In the order of Problem::entries().
  void append(const Entry& entry);
  /// This row loses a multiple of another, whose entries are in that order.
  void subtract(double factor, const std::vector<Entry>& pivot);

  [[nodiscard]] double coefficient(Place place) const;
  /// Bounds on its count of entries and on their sizes. They are exact for a short row.
  [[nodiscard]] Index size() const { return std::ssize(sorted_) + std::ssize(changed_); }
  [[nodiscard]] double largest() const { return largest_; }
  /// Leaves the row empty.
  std::vector<Entry> release();

 private:
  using Key = std::tuple<std::int32_t, std::int32_t, std::int32_t>;

  using Terms = std::vector<std::pair<Key, Remainder>>;

  [[nodiscard]] Remainder at(const Key& key) const;
  void merge_changes();

  Terms sorted_;
  std::map<Key, Remainder> changed_;  // overrides the sorted entries
  double largest_ = 0;
};

}  // namespace krysdp::core
