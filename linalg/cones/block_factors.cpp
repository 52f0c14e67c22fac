#include "linalg/cones/block_factors.hpp"

#include <atomic>

namespace krysdp::linalg {

void BlockFactors::expect_pattern(View pattern) {
  for (Index b = 0; b < layout_.count(); ++b) blocks_[b]->expect_pattern(&pattern[layout_[b].offset]);
}

bool BlockFactors::factor(View matrix) {
  std::atomic<bool> inside = true;
  layout_.for_each([&](Index b, int) {
    if (inside && !blocks_[b]->factor(&matrix[layout_[b].offset])) inside = false;
  });
  return inside;
}

double BlockFactors::step_to_boundary(View matrix, View direction, double limit, double tolerance) const {
  for (Index b = 0; b < layout_.count(); ++b) {
    const Index offset = layout_[b].offset;
    limit = blocks_[b]->step_to_boundary(&matrix[offset], &direction[offset], limit, tolerance, space_);
  }
  return limit;
}

}  // namespace krysdp::linalg
