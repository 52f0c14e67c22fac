#include "core/presolve/opposites.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <tuple>

namespace krysdp::core {

using linalg::Index;

std::vector<Opposites> find_opposites(const linalg::SparseMatrix& matrix) {
  constexpr double kRounding = 1e-15;
  const double* values = matrix.values();
  std::vector<std::tuple<std::uint64_t, bool, Index>> keys;  // a hash of the direction, the sign, the column
  for (Index j = 0; j < matrix.column_count(); ++j) {
    if (matrix.length(j) == 0) continue;
    std::uint64_t hash = 0;
    for (Index k = matrix.begin(j); k < matrix.end(j); ++k) {
      const auto share =
          std::bit_cast<std::uint32_t>(static_cast<float>(values[k] / values[matrix.begin(j)]));
      hash = (std::rotl(hash, 23) ^ (static_cast<std::uint64_t>(matrix.rows()[k]) << 32 | share)) *
             0x9E3779B97F4A7C15;
    }
    keys.emplace_back(hash, values[matrix.begin(j)] < 0, j);
  }
  std::ranges::sort(keys);
  std::vector<Opposites> result;
  for (auto group = keys.begin(), end = group; group != keys.end(); group = end) {
    end = std::find_if(group, keys.end(),
                       [&](const auto& key) { return std::get<0>(key) != std::get<0>(*group); });
    const auto negatives = std::find_if(group, end, [](const auto& key) { return std::get<1>(key); });
    for (auto plus = group, minus = negatives; plus != negatives && minus != end; ++plus, ++minus) {
      const Index first = std::get<2>(*plus);
      const Index second = std::get<2>(*minus);
      const double ratio = -values[matrix.begin(second)] / values[matrix.begin(first)];
      bool same = matrix.length(first) == matrix.length(second) && std::isnormal(ratio);
      for (Index k = matrix.begin(first), e = matrix.begin(second); same && k < matrix.end(first); ++k, ++e) {
        same = matrix.rows()[k] == matrix.rows()[e] &&
               std::abs(values[e] + ratio * values[k]) <= kRounding * std::abs(values[e]);
      }
      if (same) result.push_back({first, second, ratio});
    }
  }
  return result;
}

}  // namespace krysdp::core
