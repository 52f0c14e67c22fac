// The proof that a block-diagonal matrix is inside its cones.
#pragma once

#include "linalg/cones/block_layout.hpp"
#include "linalg/cones/workspace.hpp"

namespace krysdp::linalg {

class BlockFactors {
 public:
  /// With `dual`, for the duals of the layout's cones.
  explicit BlockFactors(const BlockLayout& layout, bool dual = false) : layout_(layout) {
    for (const Block& block : layout.blocks())
      blocks_.push_back((dual ? block.cone->dual() : *block.cone).make_factor(block.order));
  }

  /// Says that matrices will usually be zero where `pattern` is.
  void expect_pattern(View pattern);
  /// False if the matrix is not strictly inside. The factors are then unusable.
  bool factor(View matrix);
  /// The largest α ≤ limit that keeps matrix + α direction in the cones, to a relative `tolerance`. `matrix`
  /// is the one that was factored. Runs on the calling thread.
  [[nodiscard]] double step_to_boundary(View matrix, View direction, double limit, double tolerance) const;

  [[nodiscard]] const BlockFactor& operator[](Index block) const { return *blocks_[block]; }

 private:
  const BlockLayout& layout_;
  std::vector<std::unique_ptr<BlockFactor>> blocks_;
  mutable Workspace space_;
};

}  // namespace krysdp::linalg
