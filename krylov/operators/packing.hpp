// Packed single-precision vectors, which hold each coordinate once. Their plain dot product is the trace
// inner product.
#pragma once

#include <span>
#include <vector>

#include "linalg/cones/block_layout.hpp"

namespace krysdp::krylov {

class Packing {
 public:
  explicit Packing(const linalg::BlockLayout& layout);

  [[nodiscard]] linalg::Index size() const { return offsets_.back(); }
  [[nodiscard]] linalg::Index offset(linalg::Index block) const { return offsets_[block]; }
  [[nodiscard]] linalg::Index index(linalg::Position position) const;

  /// packed = factor matrix.
  void pack(double factor, linalg::View matrix, std::span<float> packed) const;
  /// matrix += factor packed.
  void add_unpacked(double factor, std::span<const float> packed, linalg::Span matrix) const;

 private:
  const linalg::BlockLayout& layout_;
  std::vector<linalg::Index> offsets_{0};
};

}  // namespace krysdp::krylov
