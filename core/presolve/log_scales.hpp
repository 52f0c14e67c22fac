// The logarithms of a problem's data, and of factors for its matrices and for the rows of its blocks. The
// right-hand side counts as one more such row.
#pragma once

#include <utility>
#include <vector>

#include "core/problem/shapes.hpp"

namespace krysdp::core {

class LogScales {
 public:
  explicit LogScales(const Problem& problem);

  /// Makes the largest entry of each constraint and of each row of a block about 1 (Ruiz 2001). A slack
  /// variable does not count for its constraint, where it would hide that the others are tiny.
  void level(const linalg::Poll& poll);
  /// Scales down the inequalities whose bounds are far above the typical ones, in X and in y.
  void tame_idle_bounds();
  /// Makes the largest entry of each matrix, and of the right-hand side, 1.
  void finish();
  /// The least and the largest factor of an entry that the rows of the blocks give.
  [[nodiscard]] std::pair<double, double> range_of_blocks() const;

  /// Which of `rows` a row of a block has. The rows of a second-order cone share one.
  [[nodiscard]] Index row_number(std::size_t block, Index row) const {
    return first_rows_[block] + (first_rows_[block + 1] - first_rows_[block] > 1 ? row : 0);
  }

  Vector matrices, rows;  ///< in bits

 private:
  enum class Role : char { coefficient, slack, cost, upper_bound_cost, rhs, upper_bound_rhs };
  struct Datum {
    std::int32_t matrix;
    float bits;
    Index i, j;
    Role role;
  };

  [[nodiscard]] double misfit(const Datum& datum) const {
    return datum.bits + matrices[datum.matrix] + rows[datum.i] + rows[datum.j];
  }
  template <class Wanted>
  double lower_largest(bool by_matrix, const Wanted& wanted);

  std::vector<Index> first_rows_{0};
  std::vector<Datum> data_;
};

}  // namespace krysdp::core
