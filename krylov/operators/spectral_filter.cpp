#include "krylov/operators/spectral_filter.hpp"

#include "linalg/runtime/work.hpp"

namespace krysdp::krylov {

using linalg::Index;

SpectralFilter::SpectralFilter(const linalg::BlockLayout& layout, const Packing& packing)
    : layout_(layout),
      packing_(packing),
      blocks_(layout.make(&linalg::IterativeParts::make_filter)),
      t_(layout.size()) {}

void SpectralFilter::prepare(const linalg::ScalingMap& map, linalg::View x, linalg::View s) {
  constexpr double kTruncation = 0.01;  // larger values begin to cost steps
  layout_.for_each([&](Index b, int) {
    const Index offset = layout_[b].offset;
    blocks_[b]->prepare(map[b], &x[offset], &s[offset], &t_[offset]);
  });
  truncate(kTruncation);
}

void SpectralFilter::truncate(double threshold) {
  layout_.for_each([&](Index b, int) { blocks_[b]->truncate(threshold); });
  work_ = 0;
  for (const auto& block : blocks_) work_ += block->work();
}

void SpectralFilter::apply(linalg::Span v) {
  layout_.for_each([&](Index b, int thread) { blocks_[b]->apply(&v[layout_[b].offset], spaces_[thread]); });
}

void SpectralFilter::apply_to_target(linalg::Span v) {
  layout_.for_each(
      [&](Index b, int thread) { blocks_[b]->apply_to_target(&v[layout_[b].offset], spaces_[thread]); });
}

void SpectralFilter::apply_negated(std::span<const float> v, std::span<float> out) {
  layout_.for_each([&](Index b, int thread) {
    blocks_[b]->apply_negated(&v[packing_.offset(b)], &out[packing_.offset(b)], spaces_[thread]);
  });
}

double SpectralFilter::exact_work(const linalg::BlockLayout& layout) {
  return 1.5 * layout.product_work();
}

}  // namespace krysdp::krylov
