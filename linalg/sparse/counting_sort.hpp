// A stable sort in linear time, for small whole keys.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "linalg/dense/vector.hpp"

namespace krysdp::linalg {

/// key(item) is in [0, keys).
template <class Item, class Key>
void counting_sort(std::vector<Item>& items, Index keys, const Key& key) {
  if (std::ranges::is_sorted(items, {}, key)) return;
  std::vector<Index> next(keys + 1);
  for (const Item& item : items) ++next[key(item) + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<Item> sorted(items.size());
  for (const Item& item : items) sorted[next[key(item)]++] = item;
  items = std::move(sorted);
}

}  // namespace krysdp::linalg
