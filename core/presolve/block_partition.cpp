#include "core/presolve/block_partition.hpp"

#include <numeric>

#include "core/problem/validation.hpp"

namespace krysdp::core {

using linalg::Index;

namespace {

class DisjointSets {
 public:
  explicit DisjointSets(Index count) : parents_(count) { std::iota(parents_.begin(), parents_.end(), 0); }

  Index find(Index item) {
    while (parents_[item] != item) item = parents_[item] = parents_[parents_[item]];
    return item;
  }
  void join(Index a, Index b) {
    const Index root = find(a);
    parents_[find(b)] = root;
  }

 private:
  std::vector<Index> parents_;
};

}  // namespace

BlockPartition::BlockPartition(const Problem& problem, bool split)
    : shapes_(problem.blocks()), first_rows_{0} {
  for (const BlockShape& shape : shapes_) first_rows_.push_back(first_rows_.back() + shape.order);
  targets_.assign(first_rows_.back(), {-1, 0});
  DisjointSets sets(first_rows_.back());
  for (const Entry& entry : problem.entries()) {
    sets.join(first_rows_[entry.block] + entry.row, first_rows_[entry.block] + entry.column);
  }
  std::vector<bool> constrained(targets_.size());
  std::vector<bool> costly(targets_.size());
  for (const Entry& entry : problem.entries()) {
    (entry.matrix == 0 ? costly : constrained)[sets.find(first_rows_[entry.block] + entry.row)] = true;
  }
  std::vector<Place> scalars;
  for (std::int32_t b = 0; b < std::ssize(shapes_); ++b) {
    std::vector<std::vector<Place>> groups(split ? shapes_[b].order : 1);
    for (std::int32_t row = 0; row < shapes_[b].order; ++row) {
      groups[split ? sets.find(first_rows_[b] + row) - first_rows_[b] : 0].push_back({b, row});
    }
    for (Index root = 0; root < std::ssize(groups); ++root) {
      std::vector<Place>& group = groups[root];
      if (!split) {
        add_block(std::move(group), shapes_[b].kind == BlockKind::diagonal);
      } else if (constrained[first_rows_[b] + root]) {
        if (group.size() == 1) scalars.push_back(group.front());
        if (group.size() > 1) add_block(std::move(group), false);
      } else if (costly[first_rows_[b] + root]) {
        unconstrained_.push_back({b, {}});
        for (const Place& place : group) unconstrained_.back().rows.push_back(place.row);
      }
    }
  }
  if (!scalars.empty()) add_block(std::move(scalars), true);
}

void BlockPartition::add_block(std::vector<Place> sources, bool diagonal) {
  for (std::int32_t row = 0; row < std::ssize(sources); ++row) {
    targets_[first_rows_[sources[row].block] + sources[row].row] = {
        static_cast<std::int32_t>(layout_.count()), row};
  }
  layout_.add(std::ssize(sources), diagonal);
  sources_.push_back(std::move(sources));
}

linalg::Position BlockPartition::locate(const Entry& entry) const {
  const Place row = targets_[first_rows_[entry.block] + entry.row];
  return {row.block, targets_[first_rows_[entry.block] + entry.column].row, row.row};
}

// Calls visit(index in the solved matrix, given block, index in that block).
template <class Visit>
void BlockPartition::for_places(const Visit& visit) const {
  for (Index b = 0; b < layout_.count(); ++b) {
    const linalg::Block& block = layout_[b];
    for (Index j = 0; j < block.order; ++j) {
      const auto [given, column] = sources_[b][j];
      for (Index i = block.diagonal ? j : 0; i < (block.diagonal ? j + 1 : block.order); ++i) {
        visit(block.at(i, j), given, stored_index(shapes_[given], sources_[b][i].row, column));
      }
    }
  }
}

void BlockPartition::expand(double factor, linalg::View solved,
                            std::vector<std::vector<double>>& given) const {
  for_places([&](Index from, Index block, Index to) { given[block][to] = factor * solved[from]; });
}

void BlockPartition::restrict(double factor, const std::vector<std::vector<double>>& given,
                              linalg::Span solved) const {
  for_places([&](Index to, Index block, Index from) { solved[to] = factor * given[block][from]; });
}

}  // namespace krysdp::core
