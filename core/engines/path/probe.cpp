#include "core/engines/path/probe.hpp"

#include <atomic>

namespace krysdp::core {

std::optional<Vector> PathProbe::products(const Point& point, const Point& direction, double length) {
  linalg::combine(1, point.x, length, direction.x, x_);
  linalg::combine(1, point.s, length, direction.s, s_);
  Vector result(layout_.degree());
  std::atomic<bool> inside = true;
  layout_.for_each([&](Index b, int) {
    const linalg::Block& block = layout_[b];
    if (inside && !block.cone->products(block.order, &x_[block.offset], &s_[block.offset],
                                        result.data() + block.first_eigenvalue)) {
      inside = false;
    }
  });
  return inside ? std::optional(std::move(result)) : std::nullopt;
}

}  // namespace krysdp::core
