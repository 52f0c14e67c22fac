// The shape of a block-diagonal matrix, and loops over its blocks.
#pragma once

#include <vector>

#include "linalg/parallel.hpp"
#include "linalg/vector.hpp"

namespace krysdp::linalg {

/// A full block stores order² numbers by columns, a diagonal block `order` numbers.
struct Block {
  Index order;
  bool diagonal;
  Index offset;  ///< of its numbers in the matrix's vector
  Index first;   ///< of its rows among the matrix's rows

  [[nodiscard]] Index size() const { return diagonal ? order : order * order; }
  [[nodiscard]] Index at(Index row, Index column) const {
    return offset + (diagonal ? row : row + column * order);
  }
};

class BlockLayout {
 public:
  /// Blocks up to this order get a thread each and a serial BLAS; larger ones get all threads in turn.
  static constexpr Index kSharedOrder = 128;

  void add(Index order, bool diagonal);

  [[nodiscard]] const std::vector<Block>& blocks() const { return blocks_; }
  [[nodiscard]] const Block& operator[](Index block) const { return blocks_[block]; }
  [[nodiscard]] Index count() const { return std::ssize(blocks_); }
  [[nodiscard]] Index size() const { return size_; }    ///< stored numbers
  [[nodiscard]] Index order() const { return order_; }  ///< the n of the papers
  [[nodiscard]] Index largest_full_order() const { return largest_; }
  /// The cost of one matrix product, in the units of work.hpp.
  [[nodiscard]] double product_work() const { return product_work_; }

  /// matrix += value I.
  void add_identity(double value, Span matrix) const;

  /// Calls body(block, thread) for every block.
  template <class Body>
  void for_each(const Body& body) const {
    for (const Index block : large_) body(block, 0);
    for_tasks(std::ssize(small_), small_size_ > 512, [&](Index i, int thread) { body(small_[i], thread); });
  }

 private:
  std::vector<Block> blocks_;
  std::vector<Index> large_, small_;
  Index size_ = 0, order_ = 0, largest_ = 0, small_size_ = 0;
  double product_work_ = 0;
};

/// Square scratch matrices for each thread of BlockLayout::for_each.
template <class Real>
class BlockScratch {
 public:
  BlockScratch(const BlockLayout& layout, int slots) : slots_(slots) {
    for (int thread = 0; thread < omp_get_max_threads(); ++thread) {
      const Index largest = layout.largest_full_order();
      const Index order = thread == 0 ? largest : std::min(largest, BlockLayout::kSharedOrder);
      for (int slot = 0; slot < slots; ++slot) matrices_.emplace_back(order * order);
    }
  }

  Real* operator()(int thread, int slot) { return matrices_[thread * slots_ + slot].data(); }

 private:
  int slots_;
  std::vector<std::vector<Real>> matrices_;
};

}  // namespace krysdp::linalg
