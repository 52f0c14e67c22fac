// The linearised complementarity equation ΔX + D(ΔS) = R_c over all blocks. cone.hpp derives it.
#pragma once

#include <optional>

#include "core/cones/cone.hpp"

namespace krysdp::core {

class Scaling {
 public:
  explicit Scaling(const linalg::BlockLayout& layout) : data_(layout) {}

  /// The iterate must stay unchanged while the scaling is in use.
  void update(const Iterate& iterate, Symmetrisation kind);

  [[nodiscard]] const linalg::ScalingMap& map() const { return data_.map; }
  /// R_c = μS⁻¹ − X, less the second-order term of the affine direction if one is given.
  void target(double mu, const Point* affine, Span out);

 private:
  ScalingData data_;
};

/// Looks along a direction without moving.
class PathProbe {
 public:
  explicit PathProbe(const linalg::BlockLayout& layout)
      : layout_(layout), x_(layout.size()), s_(layout.size()) {}

  /// The eigenvalues of X S after a step of the given length. Nothing if that leaves the interior.
  std::optional<Vector> products(const Point& point, const Point& direction, double length);

 private:
  const linalg::BlockLayout& layout_;
  Vector x_, s_;
};

}  // namespace krysdp::core
