// The cliques of a chordal extension of a block's pattern, as a tree.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/problem/shapes.hpp"
#include "linalg/runtime/parallel.hpp"

namespace krysdp::core {

struct Clique {
  std::vector<std::int32_t> rows;       ///< ascending
  std::vector<std::int32_t> separator;  ///< those that its parent has too, ascending
  Index parent = -1;                    ///< comes later in the tree

  /// Where a row stands among `rows`, or −1.
  [[nodiscard]] std::int32_t find(std::int32_t row) const;
};

class CliqueTree {
 public:
  /// `entries` are those of one block, in the order of a Problem. There is no clique if the extension would
  /// be nearly dense.
  /// The seed breaks the ordering's ties.
  CliqueTree(Index order, std::span<const Entry> entries, unsigned seed = 0);

  /// Merges a clique into its parent wherever that lowers the counted work (after Garstka, Cannon and Goulart
  /// 2020).
  void merge(std::span<const Entry> entries);

  [[nodiscard]] const std::vector<Clique>& cliques() const { return cliques_; }
  /// A clique for each entry. A constraint goes to few cliques, which keeps M sparse (Zhang and Lavaei 2021).
  [[nodiscard]] std::vector<Index> assign(std::span<const Entry> entries) const;
  /// The counted work of an iteration on the cliques, after merge().
  [[nodiscard]] double work() const { return work_; }

 private:
  std::vector<Clique> cliques_;
  std::vector<Index> top_;  // of each row: the last clique that has it
  double work_ = 0;
};

/// The best merged tree of several, or nothing if the first one's work is above the ceiling.
std::optional<CliqueTree> cheapest_tree(Index order, std::span<const Entry> entries, double ceiling,
                                        const linalg::Poll& poll);

/// The counted work of an exact iteration on one block that so many constraints touch.
double block_iteration_work(double order, double constraints);

}  // namespace krysdp::core
