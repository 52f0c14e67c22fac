// New blocks made of rows of the old ones, for the steps that split blocks or drop rows of them.
#pragma once

#include <optional>
#include <vector>

#include "core/problem/block_matrix.hpp"

namespace krysdp::core {

struct Place {
  std::int32_t block, row;
};

class Regrouping {
 public:
  explicit Regrouping(const Problem& problem);

  /// The rows must be ascending, and of one old block unless the new one is a vector.
  void add_block(BlockKind kind, std::vector<Place> sources);

  /// Adds the old blocks, without the rows of these numbers.
  void keep_all_but(const std::vector<bool>& gone);

  [[nodiscard]] const std::vector<BlockShape>& blocks() const { return new_shapes_; }
  [[nodiscard]] bool changes_nothing() const { return new_shapes_ == old_shapes_ && in_place_; }
  /// The number of an old row among all old rows.
  [[nodiscard]] Index number(std::int32_t block, std::int32_t row) const { return first_rows_[block] + row; }
  [[nodiscard]] Index rows() const { return first_rows_.back(); }
  /// Where an entry goes, unless it is left out.
  [[nodiscard]] std::optional<Entry> locate(const Entry& entry) const;

  /// Old blocks with the new ones in their places, and with `rest` added, which may be empty. An old block
  /// with a factored part is factored whole: its parts share columns, so it is not zero between them.
  [[nodiscard]] std::vector<BlockMatrix> expand(std::vector<BlockMatrix> blocks,
                                                std::vector<SparseBlock> rest = {}) const;
  [[nodiscard]] std::vector<BlockMatrix> restrict(const std::vector<BlockMatrix>& blocks) const;

 private:
  void join_factors(const std::vector<BlockMatrix>& blocks, std::vector<BlockMatrix>& result) const;

  std::vector<BlockShape> old_shapes_, new_shapes_;
  std::vector<Index> first_rows_{0};
  std::vector<Place> targets_;               // of each old row
  std::vector<std::vector<Place>> sources_;  // of each row of each new block
  bool in_place_ = true;
};

}  // namespace krysdp::core
