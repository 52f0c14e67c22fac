// Packed single-precision vectors: the lower triangle of each block by columns, with the entries off the
// diagonal times √2, so that the plain dot product is the trace inner product.
#pragma once

#include <numbers>
#include <span>
#include <vector>

#include "linalg/block_layout.hpp"
#include "linalg/constraint_map.hpp"

namespace krysdp::krylov {

class Packing {
 public:
  explicit Packing(const linalg::BlockLayout& layout);

  [[nodiscard]] linalg::Index size() const { return offsets_.back(); }
  [[nodiscard]] linalg::Index offset(linalg::Index block) const { return offsets_[block]; }
  [[nodiscard]] linalg::Index index(linalg::Position position) const;
  /// Where column j starts in a packed block of order n.
  static linalg::Index column_start(linalg::Index n, linalg::Index j) { return j * n - j * (j - 1) / 2; }

  /// packed = factor matrix.
  void pack(double factor, linalg::View matrix, std::span<float> packed) const;
  /// matrix += factor packed.
  void add_unpacked(double factor, std::span<const float> packed, linalg::Span matrix) const;

 private:
  template <class Visit>
  void for_entries(linalg::Index block, const Visit& visit) const;

  const linalg::BlockLayout& layout_;
  std::vector<linalg::Index> offsets_{0};
};

}  // namespace krysdp::krylov
