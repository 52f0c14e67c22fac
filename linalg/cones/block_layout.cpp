#include "linalg/cones/block_layout.hpp"

#include <algorithm>

namespace krysdp::linalg {

void BlockLayout::add(const Cone& cone, Index order) {
  const Block block{&cone, order, cone.size(order), cone.stride(order), size_, rows_, degree_};
  const bool large = order > kSharedOrder;
  (large ? large_ : small_).push_back(count());
  if (cone.is_free()) free_.push_back(count());
  blocks_.push_back(block);
  size_ += block.size;
  rows_ += order;
  degree_ += cone.degree(order);
  if (!large) small_work_ += cone.product_work(order);
  largest_ = std::max(largest_, block.stride);
  product_work_ += cone.product_work(order);
}

void BlockLayout::add_identity(double value, Span matrix) const {
  for (const Block& block : blocks_) block.cone->add_identity(block.order, value, &matrix[block.offset]);
}

void BlockLayout::clear_free(Span matrix) const {
  for (const Index b : free_) std::fill_n(&matrix[blocks_[b].offset], blocks_[b].size, 0.0);
}

void BlockLayout::project(Span matrix) const {
  for_each([&](Index b, int) { blocks_[b].cone->project(blocks_[b].order, &matrix[blocks_[b].offset]); });
}

}  // namespace krysdp::linalg
