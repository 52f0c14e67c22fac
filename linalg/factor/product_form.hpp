// Dense columns beside a sparse factor. A column of length c makes a dense triangle of order c in B Σ Bᵀ, so
// the longest are left out of L and come back as
//
//     L (I + Σ σₖ pₖ pₖᵀ) Lᵀ,      pₖ = L⁻¹ bₖ.
//
// The middle is factored as a product of triangular matrices that take two vectors each. Unlike Woodbury's
// formula, that is stable where L is singular to rounding (Goldfarb and Scheinberg 2004, 2005).
#pragma once

#include <limits>
#include <vector>

#include "linalg/dense/vector.hpp"

namespace krysdp::linalg {

constexpr Index kAnyLength = std::numeric_limits<Index>::max();

/// Of the columns of a matrix with m rows: the length beyond which one is better left out of the factor.
/// kAnyLength if none is.
/// With `web`, shorter ones count too where they are few and overlap, like the vertices of a dense graph.
Index longest_kept(std::vector<Index> lengths, Index m, bool web = false);

class ProductForm {
 public:
  /// `p` holds the vectors by rows. Positive weights come first. False if the matrix is not definite.
  bool factor(Vector p, View weights);
  /// x = (I + Σ σₖ pₖ pₖᵀ)⁻¹ x.
  void solve(double* x) const;

  [[nodiscard]] bool empty() const { return count_ == 0; }
  static double factor_work(Index m, Index count);

 private:
  Index count_ = 0;
  Vector p_, beta_, pivots_;
};

}  // namespace krysdp::linalg
