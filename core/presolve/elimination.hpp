// Sparse Gaussian elimination on the constraints, by Markowitz's rule with a threshold for stability.
#pragma once

#include <optional>

#include "core/problem/shapes.hpp"

namespace krysdp::core {

/// A linear form in the coordinates of X, sorted by them.
struct Term {
  std::int32_t column;
  double value;
};
using Terms = std::vector<Term>;

/// row += factor × other. What cancels to rounding is dropped.
void add_terms(double factor, const Terms& other, Terms& row, Terms& spare);

struct Echelon {
  struct Pivot {
    std::int32_t row, column;
    double value;
    Terms rest;  ///< of its row at that time, with minus the right-hand side in the last column
    std::vector<std::pair<std::int32_t, double>> multiples;  ///< of that row, which later rows lost
  };

  /// Nothing if the rows contradict each other, or once it has handled `budget` terms. The last of the
  /// columns is the constant.
  static std::optional<Echelon> of(std::vector<Terms> rows, std::int32_t columns, Index budget,
                                   const linalg::Poll& poll);

  /// The y whose combination of the rows has these values in the pivots' columns. It overwrites them.
  [[nodiscard]] Vector combination_for(Span values, Index rows) const;
  /// Fills in the pivots' columns, from the others and the constant.
  void complete(Span values) const;

  std::vector<Pivot> pivots;  ///< in order. Dependent rows have none
};

}  // namespace krysdp::core
