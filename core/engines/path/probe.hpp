// Looks along a direction without moving.
#pragma once

#include <optional>

#include "core/judge/model.hpp"

namespace krysdp::core {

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
