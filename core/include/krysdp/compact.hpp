// Points whose blocks need not be dense, for problems that are too wide for a Solution.
#pragma once

#include <cstdint>
#include <variant>
#include <vector>

namespace krysdp {

/// The numbers of a block of a Solution.
using DenseBlock = std::vector<double>;

struct Nonzero {
  std::int32_t row, column;
  double value;

  bool operator==(const Nonzero&) const = default;
};

/// Entries with row ≤ column, sorted by row and column. Each stands for its mirror image too.
using SparseBlock = std::vector<Nonzero>;

/// R Rᵀ, where R has `rank` columns and is stored by rows.
struct FactoredBlock {
  std::int64_t rank = 0;
  std::vector<double> rows;

  bool operator==(const FactoredBlock&) const = default;
};

using BlockMatrix = std::variant<DenseBlock, SparseBlock, FactoredBlock>;

/// Only a semidefinite block can be sparse, and only such a block of X can be factored.
struct CompactSolution {
  std::vector<double> y;
  std::vector<BlockMatrix> x, s;

  bool operator==(const CompactSolution&) const = default;
};

}  // namespace krysdp
