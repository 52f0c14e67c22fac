// The projection on the cones of all blocks, and its derivative F at the last point.
#pragma once

#include "linalg/schur/scaling_map.hpp"

namespace krysdp::linalg {

class ProjectionMap {
 public:
  explicit ProjectionMap(const BlockLayout& layout)
      : layout_(layout), blocks_(layout.make(&IterativeParts::make_projection)) {}

  [[nodiscard]] const BlockProjection& operator[](Index block) const { return *blocks_[block]; }

  /// These do for every block what BlockProjection's functions of the same names do for one.
  void project(View v, bool precise, Span x);
  void stretch(double factor);
  [[nodiscard]] double work() const;
  double linearise(View v, Span x);
  void apply(View d, Span out) const;
  void smooth(double mu, ScalingMap& map) const;
  void divide(Span r) const;

 private:
  const BlockLayout& layout_;
  std::vector<std::unique_ptr<BlockProjection>> blocks_;
  Workspaces spaces_;
};

}  // namespace krysdp::linalg
