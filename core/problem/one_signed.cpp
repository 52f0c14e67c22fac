#include "core/problem/one_signed.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace krysdp::core {

std::vector<OneSigned> one_signed_matrices(const Problem& problem) {
  std::vector<OneSigned> result;
  std::vector<std::pair<linalg::Index, linalg::Index>> rows;  // blocks and rows with an entry on the diagonal
  const std::vector<Entry>& entries = problem.entries();
  for (auto begin = entries.begin(), end = begin; begin != entries.end(); begin = end) {
    double low = 0, high = 0;
    rows.clear();
    for (; end != entries.end() && end->matrix == begin->matrix; ++end) {
      if (end->row != end->column) continue;
      rows.emplace_back(end->block, end->row);
      low = std::min(low, end->value);
      high = std::max(high, end->value);
    }
    if (begin->matrix == 0 || (low < 0) == (high > 0) || end - begin > kLongestRow * std::ssize(rows))
      continue;
    std::ranges::sort(rows);
    const auto has = [&](linalg::Index block, linalg::Index row) {
      return std::ranges::binary_search(rows, std::pair(block, row));
    };
    if (std::all_of(begin, end,
                    [&](const Entry& at) { return has(at.block, at.row) && has(at.block, at.column); }))
      result.push_back({begin->matrix - 1, {begin, end}, low + high, std::ssize(rows) == end - begin});
  }
  return result;
}

std::vector<std::vector<linalg::Index>> row_uses(const Problem& problem) {
  std::vector<std::vector<linalg::Index>> uses;
  uses.reserve(problem.blocks().size());
  for (const BlockShape& block : problem.blocks()) uses.emplace_back(block.order);
  for (const Entry& entry : problem.entries()) {
    ++uses[entry.block][entry.row];
    ++uses[entry.block][entry.column];
  }
  return uses;
}

}  // namespace krysdp::core
