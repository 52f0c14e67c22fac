// Where the constraints only fix the diagonal, each row of Q can move to its own best place, and beyond it:
// the mixing method (Wang, Chang and Kolter 2017) with over-relaxation (Kim, Lara Benitez, Toghani, Wolfe,
// Zhang and Kyrillidis 2021). No sweep raises the objective. On a mesh the way to the optimum is a long
// curved valley, which sweeps follow at a small part of the cost of Newton steps.
#pragma once

#include "core/factored/structure.hpp"
#include "linalg/sparse_matrix.hpp"

namespace krysdp::core::factored {

class Relaxation {
 public:
  static constexpr Index kWidest = 32;
  static bool suits(const Structure& structure);

  /// Only the entries off the diagonal of S count. They are those of C.
  Relaxation(const linalg::SparseMatrix& s, const linalg::Poll& poll);

  /// Works in single precision, so the rows come back only near their spheres.
  void sweep(Index count, Index width, Span q, const linalg::Poll& poll) const;

 private:
  void schedule(const linalg::SparseMatrix& s);

  // Rows are renumbered so that neighbours are near in memory. Tiles of one colour share no entry.
  std::vector<Index> order_, starts_{0};
  std::vector<std::int32_t> columns_;
  std::vector<float> values_;
  std::vector<std::vector<Index>> tiles_by_colour_;
};

}  // namespace krysdp::core::factored
