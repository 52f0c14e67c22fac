// The shape of a block-diagonal matrix, and loops over its blocks.
#pragma once

#include <algorithm>
#include <vector>

#include "linalg/cones/iterative.hpp"
#include "linalg/runtime/parallel.hpp"

namespace krysdp::linalg {

struct Block {
  const Cone* cone;
  Index order, size, stride;  ///< as the cone defines them
  Index offset;               ///< of its numbers in the matrix's vector
  Index first;                ///< of its rows among the matrix's rows
  Index first_eigenvalue;     ///< the degree of the blocks before it

  /// Neither a matrix nor a list of single numbers.
  [[nodiscard]] bool is_curved() const { return stride == 0 && !cone->separable(); }
  [[nodiscard]] Index at(Index row, Index column) const { return offset + row + column * stride; }
};

class BlockLayout {
 public:
  void add(const Cone& cone, Index order);

  [[nodiscard]] const std::vector<Block>& blocks() const { return blocks_; }
  [[nodiscard]] const Block& operator[](Index block) const { return blocks_[block]; }
  [[nodiscard]] Index count() const { return std::ssize(blocks_); }
  [[nodiscard]] Index size() const { return size_; }  ///< stored numbers
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index degree() const { return degree_; }  ///< the n of the papers
  /// The order of the largest block that is stored as a matrix.
  [[nodiscard]] Index largest_stride() const { return largest_; }
  /// The cost of one matrix product, in the units of work.hpp.
  [[nodiscard]] double product_work() const { return product_work_; }

  /// matrix += value I.
  void add_identity(double value, Span matrix) const;
  [[nodiscard]] bool has_free() const { return !free_.empty(); }
  /// Sets the free blocks to zero, as they are in S and in the equations of complementarity.
  void clear_free(Span matrix) const;
  /// The matrix becomes the nearest point of the cones.
  void project(Span matrix) const;

  /// Calls body(block, thread) for every block.
  template <class Body>
  void for_each(const Body& body) const {
    for (const Index block : large_) body(block, 0);
    for_tasks(std::ssize(small_), small_work_ > kThreadedBlocks,
              [&](Index i, int thread) { body(small_[i], thread); });
  }

  /// One part for each block, from one of the cones' make functions.
  template <class Part>
  [[nodiscard]] std::vector<std::unique_ptr<Part>> make(std::unique_ptr<Part> (Cone::*maker)(Index)
                                                            const) const {
    std::vector<std::unique_ptr<Part>> parts;
    parts.reserve(blocks_.size());
    for (const Block& block : blocks_) parts.push_back((block.cone->*maker)(block.order));
    return parts;
  }
  template <class Part>
  [[nodiscard]] std::vector<std::unique_ptr<Part>> make(std::unique_ptr<Part> (IterativeParts::*maker)(Index)
                                                            const) const {
    std::vector<std::unique_ptr<Part>> parts;
    parts.reserve(blocks_.size());
    for (const Block& block : blocks_) parts.push_back((block.cone->iterative()->*maker)(block.order));
    return parts;
  }
  [[nodiscard]] bool has_iterative_parts() const {
    return std::ranges::all_of(blocks_,
                               [](const Block& block) { return block.cone->iterative() != nullptr; });
  }

 private:
  static constexpr double kThreadedBlocks = 2e5;  // the work of a product of the small blocks

  std::vector<Block> blocks_;
  std::vector<Index> large_, small_, free_;
  Index size_ = 0, rows_ = 0, degree_ = 0, largest_ = 0;
  double product_work_ = 0, small_work_ = 0;
};

}  // namespace krysdp::linalg
