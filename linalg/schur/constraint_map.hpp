// The constraint map A X = (A₁•X, ..., Aₘ•X) and its adjoint Aᵀy = Σ yᵢAᵢ.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "linalg/cones/block_layout.hpp"
#include "linalg/schur/frame.hpp"
#include "linalg/sparse/sparse_matrix.hpp"

namespace krysdp::linalg {

struct ConstraintEntry {
  Index constraint;
  Position position;
  double value;
};

/// By the numbers of their blocks.
using Frames = std::map<Index, Frame>;

/// The support is the set of positions that some Aᵢ touches, sorted by block, column and row. In its
/// coordinates A is an ordinary sparse matrix, held in CHOLMOD form both by columns and by rows. In a block
/// with a frame, the positions and the coordinates are those of the Bᵢ.
class ConstraintMap {
 public:
  /// No two entries may share both constraint and position.
  ConstraintMap(BlockLayout layout, Index count, std::vector<ConstraintEntry> entries, Frames frames = {});

  [[nodiscard]] const Frames& frames() const { return frames_; }
  /// Null if the block has none.
  [[nodiscard]] const Frame* frame(Index block) const {
    const auto found = frames_.find(block);
    return found != frames_.end() ? &found->second : nullptr;
  }
  /// The blocks of the Bᵢ, which have as many rows as their frames have columns.
  [[nodiscard]] BlockLayout lifted_layout() const;
  /// Sets to 1 the lower triangle of a matrix, wherever Aᵀy may not be zero.
  void mark_support(Span x) const;

  [[nodiscard]] const BlockLayout& layout() const { return layout_; }
  [[nodiscard]] Index count() const { return by_constraint_.column_count(); }
  [[nodiscard]] const std::vector<Position>& support() const { return support_; }
  [[nodiscard]] std::span<const Position> support(Index block) const;
  /// Support × constraints, and its transpose.
  [[nodiscard]] const SparseMatrix& by_constraint() const { return by_constraint_; }
  [[nodiscard]] const SparseMatrix& by_position() const { return by_position_; }
  [[nodiscard]] std::vector<ConstraintEntry> entries() const { return entries_of(by_constraint_); }
  /// The map of the given constraints alone, in that order.
  [[nodiscard]] ConstraintMap select(const std::vector<Index>& constraints) const;

  /// Calls visit(block, part) for each block in which a constraint has entries.
  template <class Visit>
  void for_parts(Index constraint, const Visit& visit) const {
    const Index* places = by_constraint_.rows();
    const Index last = by_constraint_.end(constraint);
    for (Index begin = by_constraint_.begin(constraint), end = begin; begin < last; begin = end) {
      const Index block = support_[places[begin]].block;
      while (end < last && places[end] < block_starts_[block + 1]) ++end;
      visit(block,
            ConstraintPart{support_.data(), {places + begin, places + end}, by_constraint_.values() + begin});
    }
  }

  /// y = A X. Reads only the lower triangle of X, on the support.
  void apply(View x, Span y) const;
  /// X += factor Aᵀy.
  void add_adjoint(double factor, View y, Span x) const;
  /// X = Aᵀy on the support. The rest of X is left as it is.
  void set_adjoint(View y, Span x) const;

  /// The counted work of apply() or of an adjoint.
  [[nodiscard]] double work() const;

 private:
  [[nodiscard]] std::vector<ConstraintEntry> entries_of(const SparseMatrix& columns) const;
  template <class Store>
  void adjoint(View y, Span x, const Store& store) const;

  /// Calls visit(begin, end) for the runs of the support that are in no frame.
  template <class Visit>
  void for_plain_ranges(const Visit& visit) const;

  BlockLayout layout_;
  Frames frames_;
  double frame_work_ = 0;
  std::vector<Position> support_;
  std::vector<Index> block_starts_;
  SparseMatrix by_constraint_, by_position_;
  mutable Vector coordinates_;
};

}  // namespace krysdp::linalg
