// A place in a block-diagonal matrix.
#pragma once

#include <cstdint>
#include <numbers>

namespace krysdp::linalg {

/// A place in the lower triangle of a block: row ≥ column. A block that is a vector has row = column.
struct Position {
  std::int32_t block, row, column;

  /// An entry off the diagonal counts twice in an inner product, so its coordinate is √2 times its value.
  [[nodiscard]] double weight() const { return row == column ? 1 : std::numbers::sqrt2; }
  bool operator==(const Position&) const = default;
};

}  // namespace krysdp::linalg
