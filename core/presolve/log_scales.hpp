// The logarithms of a problem's data, and of factors for its matrices and for the rows of its blocks. The
// right-hand side counts as one more such row.
//
// A block has as many factors as its cone has diagonal maps onto itself, which may be fewer than its rows:
// one for a second-order cone, and two for a rotated, exponential or power cone.
#pragma once

#include <utility>
#include <vector>

#include "core/problem/shapes.hpp"

namespace krysdp::core {

class LogScales {
 public:
  explicit LogScales(const Problem& problem);

  /// Brings the data as near to 1 as they go in the mean (Curtis and Reid 1972). Unlike the largest entries,
  /// the means have one solution, whatever the units of the data.
  void centre(const linalg::Poll& poll);
  /// Makes the largest entry of each constraint and of each row of a block about 1 (Ruiz 2001). A slack
  /// variable does not count for its constraint, where it would hide that the others are tiny.
  void level(const linalg::Poll& poll);
  /// Scales down the inequalities whose bounds are far above the typical ones, in X and in y.
  void tame_idle_bounds();
  /// Makes the largest entry of each matrix, and of the right-hand side, 1.
  void finish();
  /// The least and the largest factor of an entry that the rows of the blocks give.
  [[nodiscard]] std::pair<double, double> range_of_blocks() const;
  /// The bits of a row of a block, from those in `rows`.
  [[nodiscard]] double row_bits(std::int32_t block, std::int32_t row) const;

  Vector matrices, rows;  ///< in bits

 private:
  // A `head` is a constant that holds a curved cone open.
  enum class Role : char { coefficient, slack, cost, head, upper_bound_cost, rhs, upper_bound_rhs };
  // An entry is multiplied by 2^(2 share × rows[i] + 2 (1 − share) × rows[j]).
  struct Factors {
    std::int32_t i, j;
    float share;
  };
  struct Datum {
    std::int32_t matrix;
    float bits;
    Factors by;
    Role role;
  };

  [[nodiscard]] Factors factors_of(std::int32_t block, std::int32_t row, std::int32_t column) const;
  [[nodiscard]] double misfit(const Datum& datum) const {
    const auto [i, j, share] = datum.by;
    return datum.bits + matrices[datum.matrix] + 2 * (rows[j] + share * (rows[i] - rows[j]));
  }
  double lower_means(bool by_matrix);
  template <class Wanted>
  double lower_largest(bool by_matrix, const Wanted& wanted);

  const Problem& problem_;
  std::vector<std::int32_t> first_rows_{0};
  std::vector<Datum> data_;
};

}  // namespace krysdp::core
