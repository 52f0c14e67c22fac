// A line "matrix block row column value", as sparse SDPA files and solution files have it.
#pragma once

#include <vector>

#include "core/io/scanner.hpp"
#include "krysdp/problem.hpp"

namespace krysdp::core {

struct NumberLine {
  std::int64_t line = 0;
  std::vector<Datum> numbers;
  Datum imaginary{};  ///< of the fifth, as it is in the upper triangle

  /// Reads the scanner's line, but stops at one number more than an entry has.
  void read(Scanner& scanner);
  /// Throws InvalidData unless the line is an entry of one of the matrices 0 to `last_matrix`.
  [[nodiscard]] Entry as_entry(const std::vector<BlockShape>& blocks, std::int64_t last_matrix) const;
};

}  // namespace krysdp::core
