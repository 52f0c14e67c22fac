// Splits the blocks as given into the blocks that are solved.
#pragma once

#include <vector>

#include "krysdp/problem.hpp"
#include "linalg/block_layout.hpp"
#include "linalg/constraint_map.hpp"

namespace krysdp::core {

/// Rows of one given block that no matrix links to its other rows. X can be zero between components, and S
/// has to be.
struct Component {
  std::int32_t block;
  std::vector<std::int32_t> rows;  ///< ascending
};

class BlockPartition {
 public:
  /// With `split`, each component becomes a block, those of order 1 join in one diagonal block, and those
  /// that no constraint touches are left out. Without it, the blocks stay as they are.
  BlockPartition(const Problem& problem, bool split);

  [[nodiscard]] const linalg::BlockLayout& layout() const { return layout_; }
  /// The components that are left out and hold some of the objective.
  [[nodiscard]] const std::vector<Component>& unconstrained() const { return unconstrained_; }
  /// Where an entry goes. Its block is negative if it is left out.
  [[nodiscard]] linalg::Position locate(const Entry& entry) const;

  /// given = factor × solved, on the places that are solved, and the reverse.
  void expand(double factor, linalg::View solved, std::vector<std::vector<double>>& given) const;
  void restrict(double factor, const std::vector<std::vector<double>>& given, linalg::Span solved) const;

 private:
  struct Place {
    std::int32_t block, row;
  };

  void add_block(std::vector<Place> sources, bool diagonal);
  template <class Visit>
  void for_places(const Visit& visit) const;

  std::vector<BlockShape> shapes_;
  std::vector<linalg::Index> first_rows_;    // of each given block, among all given rows
  std::vector<Place> targets_;               // of each given row
  std::vector<std::vector<Place>> sources_;  // of each row of each solved block
  std::vector<Component> unconstrained_;
  linalg::BlockLayout layout_;
};

}  // namespace krysdp::core
