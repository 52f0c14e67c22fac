// Where the public kinds of block meet their cones.
#pragma once

#include <algorithm>

#include "core/base/sense.hpp"
#include "krysdp/problem.hpp"
#include "linalg/cones/block_layout.hpp"

namespace krysdp::core {

using linalg::Index;
using linalg::Span;
using linalg::Vector;
using linalg::View;

inline const linalg::Cone& cone_of(const BlockShape& shape) {
  switch (shape.kind) {
    case BlockKind::semidefinite:
      return linalg::semidefinite_cone();
    case BlockKind::diagonal:
      return linalg::orthant();
    case BlockKind::free:
      return linalg::free_space();
    case BlockKind::exponential:
      return linalg::exponential_cone();
    case BlockKind::dual_exponential:
      return linalg::exponential_cone().dual();
    case BlockKind::power:
      return linalg::power_cone(shape.exponent);
    case BlockKind::dual_power:
      return linalg::power_cone(shape.exponent).dual();
    case BlockKind::second_order:
    case BlockKind::rotated_second_order:
      break;
  }
  return linalg::second_order_cone(shape.kind == BlockKind::rotated_second_order);
}

/// The shape whose cone holds S. A free block stays as it is.
inline BlockShape dual_shape(BlockShape shape) {
  constexpr std::array kDuals{BlockKind::dual_exponential, BlockKind::exponential, BlockKind::dual_power,
                              BlockKind::power};
  if (shape.kind >= BlockKind::exponential)
    shape.kind = kDuals.at(static_cast<int>(shape.kind) - static_cast<int>(BlockKind::exponential));
  return shape;
}

/// For a message about a kind that an SDPA file cannot have.
inline const char* name_of_cones(BlockKind kind) {
  return kind == BlockKind::free         ? "free variables"
         : kind < BlockKind::exponential ? "second-order cones, and so no quadratic objective"
         : kind < BlockKind::power       ? "exponential cones"
                                         : "power cones";
}

/// False for a block that is a vector, whose entries all have row = column.
inline bool is_matrix(const BlockShape& shape) {
  return shape.kind == BlockKind::semidefinite;
}
/// True for the kinds of an SDPA file: matrices that are semidefinite, and may be diagonal.
inline bool is_semidefinite(const BlockShape& shape) {
  return shape.kind == BlockKind::semidefinite || shape.kind == BlockKind::diagonal;
}
inline bool is_semidefinite_program(const Problem& problem) {
  return std::ranges::all_of(problem.blocks(), is_semidefinite);
}
/// True if the block's rows can be neither scaled apart nor separated.
inline bool is_rigid(const BlockShape& shape) {
  return !is_semidefinite(shape) && shape.kind != BlockKind::free;
}

/// How many numbers a dense block holds, and where one of them is.
inline Index stored_size(const BlockShape& shape) {
  return Index{shape.order} * (is_matrix(shape) ? shape.order : 1);
}
inline Index stored_index(const BlockShape& shape, Index row, Index column) {
  return row + (is_matrix(shape) ? column * shape.order : 0);
}
/// How many of them are distinct, and the number of an entry of the upper triangle among those.
inline Index coordinate_count(const BlockShape& shape) {
  return is_matrix(shape) ? Index{shape.order} * (Index{shape.order} + 1) / 2 : shape.order;
}
inline Index coordinate_index(const BlockShape& shape, std::int32_t row, std::int32_t column) {
  return column + (is_matrix(shape) ? Index{row} * shape.order - Index{row} * (row + 1) / 2 : 0);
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

  /// Null unless the problem comes from a file with variables of its own.
  static const Origin* origin(const Problem& problem) { return problem.origin_.get(); }
  static void set_origin(Problem& problem, std::shared_ptr<const Origin> origin) {
    problem.origin_ = std::move(origin);
  }
  static void replace_data(Problem& problem, Problem data) {
    problem.blocks_ = std::move(data.blocks_);
    problem.rhs_ = std::move(data.rhs_);
    problem.entries_ = std::move(data.entries_);
    problem.frames_ = std::move(data.frames_);
    problem.remainders_.clear();
  }
  static std::vector<Frame>& frames(Problem& problem) { return problem.frames_; }
  static std::vector<Entry>& entries(Problem& problem) { return problem.entries_; }
  static const std::vector<Entry>& quadratic(const Problem& problem) { return problem.quadratic_; }
  static const std::vector<Entry>& remainders(const Problem& problem) { return problem.remainders_; }
  static void set_remainders(Problem& problem, std::vector<Entry> remainders) {
    problem.remainders_ = std::move(remainders);
  }
  static double constant(const Problem& problem) { return problem.constant_; }
  static void set_constant(Problem& problem, double constant) { problem.constant_ = constant; }
};

/// The constant that both objectives have, and the sense in which they are reported.
inline double constant_of(const Problem& problem) {
  return ProblemAccess::constant(problem);
}
Sense sense_of(const Problem& problem);

}  // namespace krysdp::core
