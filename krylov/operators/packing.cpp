#include "krylov/operators/packing.hpp"

namespace krysdp::krylov {

using linalg::Block;
using linalg::Index;

Packing::Packing(const linalg::BlockLayout& layout) : layout_(layout) {
  for (const Block& block : layout.blocks())
    offsets_.push_back(size() + block.cone->iterative()->packed_size(block.order));
}

Index Packing::index(linalg::Position position) const {
  const Block& block = layout_[position.block];
  return offsets_[position.block] + block.cone->iterative()->packed_index(block.order, position);
}

void Packing::pack(double factor, linalg::View matrix, std::span<float> packed) const {
  layout_.for_each([&](Index b, int) {
    const Block& block = layout_[b];
    block.cone->iterative()->pack(block.order, factor, &matrix[block.offset], &packed[offsets_[b]]);
  });
}

void Packing::add_unpacked(double factor, std::span<const float> packed, linalg::Span matrix) const {
  layout_.for_each([&](Index b, int) {
    const Block& block = layout_[b];
    block.cone->iterative()->add_unpacked(block.order, factor, &packed[offsets_[b]], &matrix[block.offset]);
  });
}

}  // namespace krysdp::krylov
