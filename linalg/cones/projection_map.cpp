#include "linalg/cones/projection_map.hpp"

namespace krysdp::linalg {

void ProjectionMap::project(View v, bool precise, Span x) {
  layout_.for_each(
      [&](Index b, int) { blocks_[b]->project(&v[layout_[b].offset], precise, &x[layout_[b].offset]); });
}

void ProjectionMap::stretch(double factor) {
  for (const auto& block : blocks_) block->stretch(factor);
}

double ProjectionMap::work() const {
  double total = 0;
  for (const auto& block : blocks_) total += block->work();
  return total;
}

double ProjectionMap::linearise(View v, Span x) {
  Vector margins(layout_.count());
  layout_.for_each([&](Index b, int) {
    margins[b] = blocks_[b]->linearise(&v[layout_[b].offset], &x[layout_[b].offset]);
  });
  return std::ranges::min(margins);
}

void ProjectionMap::apply(View d, Span out) const {
  layout_.for_each([&](Index b, int thread) {
    blocks_[b]->apply(&d[layout_[b].offset], &out[layout_[b].offset], spaces_[thread]);
  });
}

void ProjectionMap::smooth(double mu, ScalingMap& map) const {
  layout_.for_each([&](Index b, int) { blocks_[b]->smooth(mu, map[b]); });
}

void ProjectionMap::divide(Span r) const {
  layout_.for_each([&](Index b, int thread) { blocks_[b]->divide(&r[layout_[b].offset], spaces_[thread]); });
}

}  // namespace krysdp::linalg
