// Where the public kinds of block meet their cones.
#pragma once

#include "krysdp/problem.hpp"
#include "linalg/block_layout.hpp"

namespace krysdp::core {

using linalg::Index;
using linalg::Span;
using linalg::Vector;
using linalg::View;

inline const linalg::Cone& cone_of(const BlockShape& shape) {
  return shape.kind == BlockKind::diagonal ? linalg::orthant() : linalg::semidefinite_cone();
}

/// How many numbers a dense block holds, and where one of them is.
inline Index stored_size(const BlockShape& shape) {
  return cone_of(shape).size(shape.order);
}
inline Index stored_index(const BlockShape& shape, Index row, Index column) {
  return row + column * cone_of(shape).stride(shape.order);
}
/// False for a block that is a vector, whose entries all have row = column.
inline bool is_matrix(const BlockShape& shape) {
  return cone_of(shape).stride(shape.order) > 0;
}
/// Row i of the upper triangle has the columns from i up to this one, which it does not have.
inline std::int32_t row_end(const BlockShape& shape, std::int32_t row) {
  return is_matrix(shape) ? shape.order : row + 1;
}

inline linalg::BlockLayout layout_of(const Problem& problem) {
  linalg::BlockLayout layout;
  for (const BlockShape& shape : problem.blocks()) layout.add(cone_of(shape), shape.order);
  return layout;
}

struct ProblemAccess {
  /// From data that are known to be valid but for their order, zeros and duplicates, which are summed. There
  /// may be no block at all.
  static Problem make(std::vector<BlockShape> blocks, Vector rhs, std::vector<Entry> entries);
};

}  // namespace krysdp::core
