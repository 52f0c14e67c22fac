#include "linalg/block_layout.hpp"

#include <algorithm>

#include "linalg/work.hpp"

namespace krysdp::linalg {

void BlockLayout::add(Index order, bool diagonal) {
  const Block block{order, diagonal, size_, order_};
  const bool large = order > kSharedOrder;
  (large ? large_ : small_).push_back(count());
  blocks_.push_back(block);
  size_ += block.size();
  order_ += order;
  if (!large) small_size_ += block.size();
  if (!diagonal) largest_ = std::max(largest_, order);
  const auto n = static_cast<double>(order);
  product_work_ += diagonal ? 3 * work::kStream * n : work::product(n);
}

void BlockLayout::add_identity(double value, Span matrix) const {
  for (const Block& block : blocks_) {
    for (Index i = 0; i < block.order; ++i) matrix[block.at(i, i)] += value;
  }
}

}  // namespace krysdp::linalg
