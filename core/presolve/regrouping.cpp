#include "core/presolve/regrouping.hpp"

namespace krysdp::core {

Regrouping::Regrouping(const Problem& problem) : old_shapes_(problem.blocks()) {
  for (const BlockShape& shape : old_shapes_) first_rows_.push_back(rows() + shape.order);
  targets_.assign(rows(), {-1, 0});
}

void Regrouping::add_block(BlockKind kind, std::vector<Place> sources) {
  const auto block = static_cast<std::int32_t>(new_shapes_.size());
  for (std::int32_t row = 0; row < std::ssize(sources); ++row) {
    targets_[number(sources[row].block, sources[row].row)] = {block, row};
    in_place_ &= sources[row].block == block && sources[row].row == row;
  }
  new_shapes_.push_back({kind, static_cast<std::int32_t>(sources.size())});
  sources_.push_back(std::move(sources));
}

void Regrouping::keep_all_but(const std::vector<bool>& gone) {
  for (std::int32_t b = 0; b < std::ssize(old_shapes_); ++b) {
    std::vector<Place> sources;
    for (std::int32_t row = 0; row < old_shapes_[b].order; ++row) {
      if (!gone[number(b, row)]) sources.push_back({b, row});
    }
    if (!sources.empty()) add_block(old_shapes_[b].kind, std::move(sources));
  }
}

std::optional<Entry> Regrouping::locate(const Entry& entry) const {
  const Place row = targets_[number(entry.block, entry.row)];
  const Place column = targets_[number(entry.block, entry.column)];
  if (row.block < 0 || column.block != row.block) return std::nullopt;
  return Entry{entry.matrix, row.block, row.row, column.row, entry.value};
}

std::vector<BlockMatrix> Regrouping::expand(std::vector<BlockMatrix> blocks,
                                            std::vector<SparseBlock> rest) const {
  rest.resize(old_shapes_.size());
  std::vector<BlockMatrix> result(old_shapes_.size());
  std::vector<bool> whole(old_shapes_.size());
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    const std::vector<Place>& sources = sources_[b];
    const std::int32_t old = sources.front().block;
    if (new_shapes_[b] == old_shapes_[old] && sources.back().block == old && rest[old].empty()) {
      result[old] = std::move(blocks[b]);
      whole[old] = true;
      continue;
    }
    for_nonzeros(new_shapes_[b], blocks[b], [&](const Nonzero& entry) {
      rest[sources[entry.row].block].push_back(
          {sources[entry.row].row, sources[entry.column].row, entry.value});
    });
  }
  for (std::size_t old = 0; old < result.size(); ++old) {
    if (!whole[old]) result[old] = from_nonzeros(old_shapes_[old], std::move(rest[old]));
  }
  return result;
}

std::vector<BlockMatrix> Regrouping::restrict(const std::vector<BlockMatrix>& blocks) const {
  std::vector<BlockMatrix> result;
  for (std::size_t b = 0; b < sources_.size(); ++b) {
    const BlockShape& shape = new_shapes_[b];
    DenseBlock dense(stored_size(shape));
    for (std::int32_t i = 0; i < shape.order; ++i) {
      const auto [old, row] = sources_[b][i];
      for (std::int32_t j = i; j < row_end(shape, i); ++j) {
        dense[stored_index(shape, i, j)] = dense[stored_index(shape, j, i)] =
            value_at(old_shapes_[old], blocks[old], row, sources_[b][j].row);
      }
    }
    result.emplace_back(std::move(dense));
  }
  return result;
}

}  // namespace krysdp::core
