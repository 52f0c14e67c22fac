#include "core/cones/scaling.hpp"

#include <atomic>
#include <cmath>

namespace krysdp::core {

void Scaling::update(const Iterate& iterate, Symmetrisation kind) {
  linalg::ScalingMap& map = data_.map;
  const Point& point = iterate.point();
  const bool hkm = kind == Symmetrisation::hkm;
  data_.iterate = &iterate;
  data_.kind = kind;
  if (!hkm) data_.g.resize(data_.matrix.size());
  map.left = hkm ? point.x : data_.matrix;
  map.right = data_.matrix;
  map.root = hkm ? View() : data_.g;
  map.right_factor = hkm ? &iterate.s_factor() : nullptr;
  map.balance =
      hkm ? std::sqrt(linalg::dot(point.x, point.s) / static_cast<double>(map.layout().order())) : 1;
  map.layout().for_each(
      [&](Index block, int thread) { cone_of(map.layout()[block]).scale(data_, block, thread); });
}

void Scaling::target(double mu, const Point* affine, Span out) {
  const linalg::BlockLayout& layout = data_.map.layout();
  layout.for_each([&](Index block, int thread) {
    cone_of(layout[block]).centre(data_, block, thread, mu, affine, &out[layout[block].offset]);
  });
  linalg::add(-1, data_.iterate->point().x, out);
}

std::optional<Vector> PathProbe::products(const Point& point, const Point& direction, double length) {
  linalg::combine(1, point.x, length, direction.x, x_);
  linalg::combine(1, point.s, length, direction.s, s_);
  Vector result(layout_.order());
  std::atomic<bool> inside = true;
  layout_.for_each([&](Index b, int) {
    const linalg::Block& block = layout_[b];
    if (inside &&
        !cone_of(block).products(block.order, &x_[block.offset], &s_[block.offset], &result[block.first])) {
      inside = false;
    }
  });
  return inside ? std::optional(std::move(result)) : std::nullopt;
}

}  // namespace krysdp::core
