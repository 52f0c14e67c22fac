#include "linalg/schur/constraint_map.hpp"

#include <algorithm>
#include <numeric>

#include "linalg/runtime/work.hpp"
#include "linalg/sparse/counting_sort.hpp"

namespace krysdp::linalg {

ConstraintMap::ConstraintMap(BlockLayout layout, Index count, std::vector<ConstraintEntry> entries)
    : layout_(std::move(layout)), block_starts_(layout_.count() + 1) {
  for (const auto coordinate : {&Position::row, &Position::column}) {
    counting_sort(entries, layout_.rows(), [&](const ConstraintEntry& entry) {
      return layout_[entry.position.block].first + entry.position.*coordinate;
    });
  }
  std::vector<Triplet> triplets;
  triplets.reserve(entries.size());
  for (const auto& [constraint, position, value] : entries) {
    if (support_.empty() || support_.back() != position) {
      support_.push_back(position);
      ++block_starts_[position.block + 1];
    }
    triplets.push_back({constraint, std::ssize(support_) - 1, value * position.weight()});
  }
  std::partial_sum(block_starts_.begin(), block_starts_.end(), block_starts_.begin());
  by_constraint_ = SparseMatrix(count, std::ssize(support_), triplets).transpose();
  by_position_ = by_constraint_.transpose();
  coordinates_.resize(support_.size());
}

std::span<const Position> ConstraintMap::support(Index block) const {
  return {support_.data() + block_starts_[block], support_.data() + block_starts_[block + 1]};
}

std::vector<ConstraintEntry> ConstraintMap::entries_of(const SparseMatrix& columns) const {
  std::vector<ConstraintEntry> result;
  result.reserve(columns.nonzeros());
  for (Index i = 0; i < columns.column_count(); ++i) {
    for (Index k = columns.begin(i); k < columns.end(i); ++k) {
      const Position& position = support_[columns.rows()[k]];
      result.push_back({i, position, columns.values()[k] / position.weight()});
    }
  }
  return result;
}

ConstraintMap ConstraintMap::select(const std::vector<Index>& constraints) const {
  return {layout_, std::ssize(constraints), entries_of(by_constraint_.select_columns(constraints))};
}

void ConstraintMap::apply(View x, Span y) const {
  for_ranges(std::ssize(support_), 4 * std::ssize(support_), [&](Index begin, Index end) {
    for (Index p = begin; p < end; ++p) {
      const Position& position = support_[p];
      coordinates_[p] = position.weight() * x[layout_[position.block].at(position.row, position.column)];
    }
  });
  by_constraint_.multiply_transposed(coordinates_, y);
}

template <class Store>
void ConstraintMap::adjoint(View y, Span x, const Store& store) const {
  by_position_.multiply_transposed(y, coordinates_);
  for_ranges(std::ssize(support_), 4 * std::ssize(support_), [&](Index begin, Index end) {
    for (Index p = begin; p < end; ++p) {
      const auto [block, row, column] = support_[p];
      double& lower = x[layout_[block].at(row, column)];
      store(lower, row == column ? coordinates_[p] : coordinates_[p] * (std::numbers::sqrt2 / 2));
      x[layout_[block].at(column, row)] = lower;
    }
  });
}

void ConstraintMap::add_adjoint(double factor, View y, Span x) const {
  adjoint(y, x, [factor](double& target, double value) { target += factor * value; });
}

void ConstraintMap::set_adjoint(View y, Span x) const {
  adjoint(y, x, [](double& target, double value) { target = value; });
}

double ConstraintMap::work() const {
  return work::kGather * static_cast<double>(by_constraint_.nonzeros() + 2 * std::ssize(support_) + count());
}

}  // namespace krysdp::linalg
