// The storage of a block that is a vector.
#pragma once

#include "linalg/cones/iterative.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::linalg {

/// Takes nothing out of D, which it treats as diagonal.
class DiagonalLowRank final : public BlockLowRank {
 public:
  Vector decompose(const BlockMap& map) override {
    map_ = &map;
    return {};
  }
  void split(Index /*rank*/, double* w0) override { map_->scaling_point(w0); }
  void split_entrywise(const BlockMap& map, Index /*rank*/, double* t, double* w) override {
    map.scaling_point(t);
    map.scaling_point(w);
  }

 private:
  const BlockMap* map_ = nullptr;
};

class VectorCone : public IterativeCone {
 public:
  [[nodiscard]] Index stride(Index /*n*/) const final { return 0; }
  [[nodiscard]] Index size(Index n) const final { return n; }
  [[nodiscard]] double product_work(Index n) const final {
    return 3 * work::kStream * static_cast<double>(n);
  }

  [[nodiscard]] Index packed_size(Index n) const final { return n; }
  [[nodiscard]] Index packed_index(Index /*n*/, Position position) const final { return position.row; }
  void pack(Index n, double factor, const double* x, float* packed) const final {
    for (Index i = 0; i < n; ++i) packed[i] = static_cast<float>(factor * x[i]);
  }
  void add_unpacked(Index n, double factor, const float* packed, double* x) const final {
    for (Index i = 0; i < n; ++i) x[i] += factor * packed[i];
  }
  [[nodiscard]] std::unique_ptr<BlockLowRank> make_low_rank(Index /*n*/) const override {
    return std::make_unique<DiagonalLowRank>();
  }
};

}  // namespace krysdp::linalg
