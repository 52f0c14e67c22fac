#include "linalg/cones/semidefinite/outer_products.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

namespace krysdp::linalg {

using Columns = std::map<Index, std::vector<Component>>;

// A rank-one matrix is its first column times that column over the corner entry.
std::optional<OuterProduct> as_rank_one(std::span<const LowerEntry> entries) {
  constexpr double kRounding = 4e-15;
  const LowerEntry& corner = entries.front();
  if (corner.row != corner.column) return std::nullopt;
  OuterProduct term;
  for (const LowerEntry& entry : entries) {
    if (entry.column != corner.column) break;
    term.u.push_back({entry.row, entry.value});
    term.v.push_back({entry.row, entry.value / corner.value});
  }
  const std::size_t size = term.u.size();
  if (entries.size() != size * (size + 1) / 2) return std::nullopt;
  auto entry = entries.begin();
  for (std::size_t j = 0; j < size; ++j) {
    for (std::size_t i = j; i < size; ++i, ++entry) {
      if (entry->row != term.u[i].index || entry->column != term.u[j].index ||
          std::abs(entry->value - term.u[i].value * term.v[j].value) > kRounding * std::abs(entry->value)) {
        return std::nullopt;
      }
    }
  }
  return term;
}

std::vector<OuterProduct> outer_products(std::span<const LowerEntry> entries) {
  if (auto term = as_rank_one(entries)) return {std::move(*term)};
  Columns columns;
  for (const auto& [row, column, value] : entries) {
    columns[column].push_back({row, value});
    if (row != column) columns[row].push_back({column, value});
  }
  Columns cover;
  for (const auto& [row, column, value] : entries) {
    const bool by_row = columns[row].size() > columns[column].size();
    cover[by_row ? row : column].push_back({by_row ? column : row, row == column ? value / 2 : value});
  }
  std::vector<OuterProduct> terms;
  const bool covered = 2 * cover.size() < columns.size();
  for (const auto& [index, vector] : covered ? cover : columns) {
    terms.push_back({{{index, 1}}, vector});
    if (covered) terms.push_back({vector, {{index, 1}}});
  }
  return terms;
}

}  // namespace krysdp::linalg
