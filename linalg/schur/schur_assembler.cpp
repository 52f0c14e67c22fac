#include "linalg/schur/schur_assembler.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace krysdp::linalg {

SchurAssembler::SchurAssembler(const ConstraintMap& constraints, Index longest)
    : frames_(constraints.frames()), order_(constraints.count()) {
  std::iota(order_.begin(), order_.end(), 0);
  std::ranges::stable_sort(order_, {}, [&](Index i) { return -constraints.by_constraint().length(i); });
  const BlockLayout layout = constraints.lifted_layout();
  std::vector<std::vector<SchurPart>> parts(layout.count());
  for (Index row = 0; row < constraints.count(); ++row) {
    constraints.for_parts(order_[row], [&](Index block, const ConstraintPart& part) {
      if (layout[block].stride == 0) return;
      shares_.push_back({block, std::ssize(parts[block])});
      parts[block].push_back({row, part});
    });
    starts_.push_back(std::ssize(shares_));
  }
  blocks_.resize(layout.count());
  layout.for_each([&](Index b, int) { blocks_[b] = layout[b].cone->make_schur(layout[b].order, parts[b]); });
  vectors_ = std::make_unique<VectorSchur>(constraints, order_, longest);
  work_ = vectors_->work();
  for (const auto& block : blocks_) work_ += block ? block->work() : 0;
  for (const auto& [block, frame] : frames_)
    work_ += 2 * static_cast<double>(frame.order() * frame.columns()) *
             static_cast<double>(2 * frame.order() + frame.columns());
}

double SchurAssembler::lifted_bytes() const {
  double numbers = 0;
  for (const auto& [block, frame] : frames_)
    numbers += static_cast<double>(frame.columns() * (2 * frame.columns() + frame.order()));
  return sizeof(double) * numbers;
}

// In a frame, Mᵢⱼ = Bᵢ•(Uᵀ P U) Bⱼ (Uᵀ Q U), so the formulas for sparse constraints serve unchanged.
void SchurAssembler::prepare(const ScalingMap& map) const {
  vectors_->prepare(map);
  lifted_.clear();
  for (const auto& [block, frame] : frames_) {
    const auto [p, q] = map[block].sides();
    lifted_[block] = map.layout()[block].cone->make_map(frame.columns());
    lifted_[block]->assign_sides(p != q ? frame.congruence(p) : Vector(), frame.congruence(q));
  }
}

void SchurAssembler::form_columns(const ScalingMap& map, Index first, Index step, Index end,
                                  const Workspaces& spaces, const Take& take) const {
  const Index m = std::ssize(order_);
  const Index count = (end - first + step - 1) / step;
  for_tasks((count + kSchurLanes - 1) / kSchurLanes, work_ > 1e6, [&](Index task, int thread) {
    const Index lanes = std::min(kSchurLanes, count - task * kSchurLanes);
    const auto column_of = [&](Index lane) { return first + (task * kSchurLanes + lane) * step; };
    double* columns = spaces[thread].doubles(2, kSchurLanes * m);
    std::array<Index, kSchurLanes> next{};  // of each lane's shares, which ascend by block
    for (Index lane = 0; lane < lanes; ++lane) next[lane] = starts_[column_of(lane)];
    const auto block_of = [&](Index lane) {
      return next[lane] < starts_[column_of(lane) + 1] ? shares_[next[lane]].block : std::ssize(blocks_);
    };
    for (;;) {
      Index block = std::ssize(blocks_);
      for (Index lane = 0; lane < lanes; ++lane) block = std::min(block, block_of(lane));
      if (block == std::ssize(blocks_)) break;
      std::array<SchurColumn, kSchurLanes> batch{};
      std::size_t size = 0;
      for (Index lane = 0; lane < lanes; ++lane) {
        if (block_of(lane) == block) batch[size++] = {shares_[next[lane]++].part, columns + lane * m};
      }
      blocks_[block]->add_columns({batch.data(), size},
                                  lifted_.contains(block) ? *lifted_.at(block) : map[block], spaces[thread]);
    }
    for (Index lane = 0; lane < lanes; ++lane) {
      vectors_->add_column(column_of(lane), columns + lane * m);
      take(column_of(lane), columns + lane * m);
    }
  });
}

void SchurAssembler::assemble(const ScalingMap& map, const Take& take, const Poll& poll) const {
  constexpr double kWorkBetweenPolls = 1e10;
  const Index m = std::ssize(order_);
  const Workspaces spaces;
  prepare(map);
  // Neighbours share blocks and formulas, so a round takes a run of them. The first columns cost far more
  // than the last.
  const Index rounds =
      std::clamp<Index>(static_cast<Index>(3 * work_ / kWorkBetweenPolls), 1, m / (8 * kSchurLanes) + 1);
  for (Index round = 0; round < rounds; ++round) {
    poll();
    form_columns(map, m * round / rounds, 1, m * (round + 1) / rounds, spaces, take);
  }
  lifted_.clear();
}

void SchurAssembler::assemble(const ScalingMap& map, double* matrix, const Poll& poll) const {
  const Index m = std::ssize(order_);
  const auto take = [&](Index j, double* column) {
    for (Index i = j; i < m; ++i) matrix[i + j * m] = std::exchange(column[i], 0.0);
  };
  assemble(map, take, poll);
}

void SchurAssembler::assemble(const ScalingMap& map, SparseMatrix& matrix, const Poll& poll) const {
  const auto take = [&](Index j, double* column) {
    for (Index k = matrix.begin(j); k < matrix.end(j); ++k) {
      matrix.values()[k] = std::exchange(column[matrix.rows()[k]], 0.0);
    }
  };
  assemble(map, take, poll);
}

SparseMatrix SchurAssembler::pattern() const {
  const Index m = std::ssize(order_);
  std::vector<Index> rows;
  std::vector<Index> starts{0};
  std::vector<Index> seen_in(m, -1);
  std::vector<Index> touched;
  for (Index j = 0; j < m; ++j) {
    touched.assign(1, j);
    vectors_->list_rows(j, touched);
    for (Index k = starts_[j]; k < starts_[j + 1]; ++k)
      blocks_[shares_[k].block]->list_rows(shares_[k].part, touched);
    for (const Index row : touched) {
      if (std::exchange(seen_in[row], j) != j) rows.push_back(row);
    }
    starts.push_back(std::ssize(rows));
  }
  SparseMatrix result(m, m, std::ssize(rows));
  std::ranges::copy(starts, result.starts());
  std::ranges::copy(rows, result.rows());
  std::fill_n(result.values(), rows.size(), 0.0);
  return result;
}

SchurSize schur_size(const ConstraintMap& constraints) {
  const BlockLayout& layout = constraints.layout();
  const Index m = constraints.count();
  std::vector<Index> members(layout.count());
  for (Index i = 0; i < m; ++i)
    constraints.for_parts(i, [&](Index b, const ConstraintPart&) { ++members[b]; });
  std::vector<Index> lengths;
  for (Index b = 0; b < layout.count(); ++b) {
    if (layout[b].stride > 0) continue;
    if (!layout[b].cone->separable()) lengths.push_back(members[b]);
    for (const Position& position : constraints.support(b))
      lengths.push_back(constraints.by_position().length(&position - constraints.support().data()));
  }
  SchurSize size{0, 0, longest_kept(std::move(lengths), m)};
  for (Index b = 0; b < layout.count(); ++b) {
    if (layout[b].cone->separable() || (layout[b].stride == 0 && members[b] > size.longest)) members[b] = 0;
    size.flops += std::pow(static_cast<double>(members[b]), 3) / 3;
  }
  for (Index i = 0; i < m; ++i) {
    Index neighbours = 0;
    constraints.for_parts(i, [&](Index b, const ConstraintPart& part) {
      neighbours += members[b];
      for (const Index place : members[b] > 0 ? std::span<const Index>() : part.places) {
        if (const Index length = constraints.by_position().length(place); length <= size.longest)
          neighbours += length;
      }
    });
    size.nonzeros += static_cast<double>(std::min(neighbours, m) + 1) / 2;
  }
  return size;
}

}  // namespace krysdp::linalg
