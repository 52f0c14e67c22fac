#include "linalg/schur/constraint_map.hpp"

#include <algorithm>
#include <numeric>

#include "linalg/runtime/work.hpp"
#include "linalg/sparse/counting_sort.hpp"

namespace krysdp::linalg {

ConstraintMap::ConstraintMap(BlockLayout layout, Index count, std::vector<ConstraintEntry> entries,
                             Frames frames)
    : layout_(std::move(layout)), frames_(std::move(frames)), block_starts_(layout_.count() + 1) {
  const BlockLayout lifted = lifted_layout();
  for (const auto coordinate : {&Position::row, &Position::column}) {
    counting_sort(entries, lifted.rows(), [&](const ConstraintEntry& entry) {
      return lifted[entry.position.block].first + entry.position.*coordinate;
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
  for (const auto& [block, frame] : frames_) frame_work_ += frame.work(support(block));
}

BlockLayout ConstraintMap::lifted_layout() const {
  if (frames_.empty()) return layout_;
  BlockLayout lifted;
  for (Index b = 0; b < layout_.count(); ++b)
    lifted.add(*layout_[b].cone, frame(b) != nullptr ? frame(b)->columns() : layout_[b].order);
  return lifted;
}

template <class Visit>
void ConstraintMap::for_plain_ranges(const Visit& visit) const {
  Index first = 0;
  const auto run = [&](Index last) {
    for_ranges(last - first, 4 * (last - first),
               [&](Index begin, Index end) { visit(first + begin, first + end); });
  };
  for (const auto& [block, frame] : frames_) {
    run(block_starts_[block]);
    first = block_starts_[block + 1];
  }
  run(std::ssize(support_));
}

void ConstraintMap::mark_support(Span x) const {
  for_plain_ranges([&](Index begin, Index end) {
    for (Index p = begin; p < end; ++p)
      x[layout_[support_[p].block].at(support_[p].row, support_[p].column)] = 1;
  });
  for (const auto& [block, frame] : frames_) std::fill_n(&x[layout_[block].offset], layout_[block].size, 1.0);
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
  std::vector<ConstraintEntry> entries = entries_of(by_constraint_.select_columns(constraints));
  // A frame keeps only the vectors that are still in use.
  Frames frames;
  for (const auto& [block, frame] : frames_) {
    std::vector<std::int32_t> numbers(frame.columns(), -1);
    for (const auto& [constraint, place, value] : entries) {
      if (place.block == block) numbers[place.row] = numbers[place.column] = 0;
    }
    auto kept = std::make_shared<Vector>();
    for (Index p = 0; p < frame.columns(); ++p) {
      if (numbers[p] < 0) continue;
      numbers[p] = static_cast<std::int32_t>(std::ssize(*kept) / frame.order());
      kept->insert(kept->end(), frame.column(p), frame.column(p + 1));
    }
    for (auto& [constraint, place, value] : entries) {
      if (place.block == block) place = {place.block, numbers[place.row], numbers[place.column]};
    }
    if (!kept->empty()) frames.try_emplace(block, frame.order(), std::move(kept));
  }
  return {layout_, std::ssize(constraints), std::move(entries), std::move(frames)};
}

void ConstraintMap::apply(View x, Span y) const {
  for_plain_ranges([&](Index begin, Index end) {
    for (Index p = begin; p < end; ++p) {
      const Position& position = support_[p];
      coordinates_[p] = position.weight() * x[layout_[position.block].at(position.row, position.column)];
    }
  });
  for (const auto& [block, frame] : frames_)
    frame.read(&x[layout_[block].offset], support(block), coordinates_.data() + block_starts_[block]);
  by_constraint_.multiply_transposed(coordinates_, y);
}

template <class Store>
void ConstraintMap::adjoint(View y, Span x, const Store& store) const {
  by_position_.multiply_transposed(y, coordinates_);
  for_plain_ranges([&](Index begin, Index end) {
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
  for (const auto& [block, frame] : frames_)
    frame.add(factor, support(block), coordinates_.data() + block_starts_[block], &x[layout_[block].offset]);
}

void ConstraintMap::set_adjoint(View y, Span x) const {
  adjoint(y, x, [](double& target, double value) { target = value; });
  for (const auto& [block, frame] : frames_) {
    std::fill_n(&x[layout_[block].offset], layout_[block].size, 0.0);
    frame.add(1, support(block), coordinates_.data() + block_starts_[block], &x[layout_[block].offset]);
  }
}

double ConstraintMap::work() const {
  return frame_work_ +
         work::kGather * static_cast<double>(by_constraint_.nonzeros() + 2 * std::ssize(support_) + count());
}

}  // namespace krysdp::linalg
