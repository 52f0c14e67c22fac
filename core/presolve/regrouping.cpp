#include "core/presolve/regrouping.hpp"

#include <algorithm>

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
  new_shapes_.push_back(
      {kind, static_cast<std::int32_t>(sources.size()), old_shapes_[sources.front().block].exponent});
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

// Fills the old blocks that are marked as factored.
void Regrouping::join_factors(const std::vector<BlockMatrix>& blocks,
                              std::vector<BlockMatrix>& result) const {
  std::vector<FactoredBlock> parts(blocks.size());
  const auto for_rows = [&](const auto& visit) {
    for (std::size_t b = 0; b < blocks.size(); ++b) {
      for (Index i = 0; i < new_shapes_[b].order; ++i) {
        if (auto* whole = std::get_if<FactoredBlock>(&result[sources_[b][i].block])) visit(b, i, *whole);
      }
    }
  };
  for_rows([&](std::size_t b, Index, FactoredBlock& whole) {
    if (parts[b].rows.empty()) parts[b] = to_factor(new_shapes_[b], blocks[b]);
    whole.rank = std::max(whole.rank, parts[b].rank);
  });
  for_rows([&](std::size_t b, Index i, FactoredBlock& whole) {
    const auto [old, row] = sources_[b][i];
    whole.rows.resize(whole.rank * old_shapes_[old].order);
    std::copy_n(parts[b].rows.begin() + i * parts[b].rank, parts[b].rank,
                whole.rows.begin() + row * whole.rank);
  });
}

std::vector<BlockMatrix> Regrouping::expand(std::vector<BlockMatrix> blocks,
                                            std::vector<SparseBlock> rest) const {
  rest.resize(old_shapes_.size());
  std::vector<BlockMatrix> result(old_shapes_.size());
  std::vector<bool> whole(old_shapes_.size());
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    const std::int32_t old = sources_[b].front().block;
    if (!std::holds_alternative<FactoredBlock>(blocks[b]) || !is_matrix(old_shapes_[old])) continue;
    result[old] = FactoredBlock{};
    whole[old] = true;
  }
  if (std::ranges::count(whole, true) > 0) join_factors(blocks, result);
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    const std::vector<Place>& sources = sources_[b];
    const std::int32_t old = sources.front().block;
    if (whole[old] && is_matrix(new_shapes_[b])) continue;
    if (!whole[old] && new_shapes_[b] == old_shapes_[old] && sources.back().block == old &&
        rest[old].empty()) {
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
  std::vector<SparseBlock> entries(sources_.size());
  for (std::int32_t old = 0; old < std::ssize(blocks); ++old) {
    if (std::holds_alternative<FactoredBlock>(blocks[old])) continue;
    for_nonzeros(old_shapes_[old], blocks[old], [&](const Nonzero& entry) {
      const auto moved = locate({0, old, entry.row, entry.column, entry.value});
      if (moved && moved->column < row_end(new_shapes_[moved->block], moved->row)) {
        entries[moved->block].push_back({moved->row, moved->column, entry.value});
      }
    });
  }
  std::vector<BlockMatrix> result;
  for (std::size_t b = 0; b < sources_.size(); ++b) {
    FactoredBlock part;
    for (std::int32_t i = 0; i < new_shapes_[b].order; ++i) {
      const auto [old, row] = sources_[b][i];
      const auto* whole = std::get_if<FactoredBlock>(&blocks[old]);
      if (whole != nullptr && is_matrix(new_shapes_[b])) {
        part.rank = whole->rank;
        std::copy_n(whole->rows.begin() + row * part.rank, part.rank, std::back_inserter(part.rows));
      } else if (whole != nullptr) {
        entries[b].push_back({i, i, value_at(old_shapes_[old], blocks[old], row, row)});
      }
    }
    result.push_back(part.rank > 0 ? std::move(part) : from_nonzeros(new_shapes_[b], std::move(entries[b])));
  }
  return result;
}

}  // namespace krysdp::core
