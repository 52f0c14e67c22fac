#include "krylov/packing.hpp"

#include "linalg/dense.hpp"

namespace krysdp::krylov {

using linalg::Index;

Packing::Packing(const linalg::BlockLayout& layout) : layout_(layout) {
  for (const linalg::Block& block : layout.blocks()) {
    offsets_.push_back(size() + (block.diagonal ? block.order : column_start(block.order, block.order)));
  }
}

Index Packing::index(linalg::Position position) const {
  const linalg::Block& block = layout_[position.block];
  const Index column = block.diagonal ? position.column : column_start(block.order, position.column);
  return offsets_[position.block] + column + position.row - position.column;
}

// Calls visit(packed index, index in the matrix, weight).
template <class Visit>
void Packing::for_entries(Index block, const Visit& visit) const {
  const linalg::Block& shape = layout_[block];
  Index next = offsets_[block];
  for (Index j = 0; j < shape.order; ++j) {
    const Index top = shape.at(j, j);
    const Index length = shape.diagonal ? 1 : shape.order - j;
    visit(next, top, 1.0);
    for (Index i = 1; i < length; ++i) visit(next + i, top + i, std::numbers::sqrt2);
    next += length;
  }
}

void Packing::pack(double factor, linalg::View matrix, std::span<float> packed) const {
  layout_.for_each([&](Index block, int) {
    for_entries(block, [&](Index to, Index from, double weight) {
      packed[to] = static_cast<float>(factor * weight * matrix[from]);
    });
  });
}

void Packing::add_unpacked(double factor, std::span<const float> packed, linalg::Span matrix) const {
  layout_.for_each([&](Index block, int) {
    for_entries(block,
                [&](Index from, Index to, double weight) { matrix[to] += factor / weight * packed[from]; });
    if (!layout_[block].diagonal) linalg::mirror_lower(layout_[block].order, &matrix[layout_[block].offset]);
  });
}

}  // namespace krysdp::krylov
