// Sparse Gaussian elimination on the matrices of a problem, as rows. Row 0 is the objective. Each step of
// presolve that uses it numbers the columns, and has its own rule for the pivots.
#pragma once

#include <cmath>
#include <map>

#include "core/problem/shapes.hpp"

namespace krysdp::core {

/// A number that elimination changes, with the largest term that has gone into it. Where only the rounding of
/// that term is left, it is zero: otherwise a dependent column would offer its noise as a pivot.
struct Remainder {
  double value = 0, size = std::abs(value);

  void subtract(double term);
};

/// A linear form, sorted by its columns.
using Terms = std::vector<std::pair<Index, Remainder>>;
/// row −= factor × other.
void subtract_terms(double factor, const Terms& other, Terms& row);

/// A long row takes a short pivot in time that does not grow with its own length.
class SparseRow {
 public:
  explicit SparseRow(Terms terms);

  void subtract(double factor, const Terms& pivot);
  [[nodiscard]] Remainder at(Index column) const;
  /// Bounds on its count of terms and on their sizes. They are exact for a short row, and after terms().
  [[nodiscard]] Index size() const { return std::ssize(sorted_) + std::ssize(changed_); }
  [[nodiscard]] double largest() const { return largest_; }
  Terms& terms();

 private:
  Terms sorted_;
  std::map<Index, Remainder> changed_;  // overrides the sorted terms
  double largest_ = 0;
};

struct Pivot {
  Index row, column;
  double value, rhs;
  Terms rest;                                       ///< of its row at that time
  std::vector<std::pair<Index, double>> multiples;  ///< of that row, which the others lost

  /// The value of its column, from those of the others and a multiple of the right-hand side.
  template <class ValueOf>
  [[nodiscard]] double solved(double constant, const ValueOf& value_of) const {
    double sum = constant * rhs;
    for (const auto& [other, number] : rest) sum -= number.value * value_of(other);
    return sum / value;
  }
};

/// Turns multipliers of the eliminated constraints into those of the given ones. The objective has
/// −`constant`.
void undo_multipliers(const std::vector<Pivot>& pivots, double constant, Vector& y);

class Elimination {
 public:
  /// Only the first `pivotal` columns can be pivots.
  Elimination(std::vector<Terms> given, View given_rhs, Index pivotal);

  /// The rows that hold a column, and at least their count.
  const std::vector<Index>& users(Index column);
  [[nodiscard]] Index most_users(Index column) const { return std::ssize(users_[column]); }
  /// Leaves the row empty.
  const Pivot& pivot(Index row, Index column);

  std::vector<SparseRow> rows;
  std::vector<Remainder> rhs{{}};  ///< the objective's is minus its offset
  std::vector<Pivot> pivots;
  Index growth = 0;  ///< of the count of terms, in the rows that have lost a pivot

 private:
  std::vector<std::vector<Index>> users_;  // some may have lost the column since
};

}  // namespace krysdp::core
