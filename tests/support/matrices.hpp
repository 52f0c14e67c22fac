// Random data, and slow, plain linear algebra to check the fast kind against.
#pragma once

#include <vector>

#include "bench/generators/generators.hpp"
#include "core/engines/path/iterate.hpp"
#include "krylov/operators/gram.hpp"

namespace krysdp::test {

using bench::Random;
using linalg::Index;
using linalg::Symmetrisation;
using linalg::Vector;
using linalg::View;

/// Block sizes as in an SDPA file: negative for a diagonal block.
linalg::BlockLayout layout_of(const std::vector<Index>& sizes);

Vector random_vector(Random& random, Index size);
Vector random_symmetric(Random& random, const linalg::BlockLayout& layout);
Vector random_definite(Random& random, const linalg::BlockLayout& layout);
/// Constraints of every kind that assembly tells apart: single entries, scattered, rank one, arrow, dense.
linalg::ConstraintMap random_constraints(Random& random, const linalg::BlockLayout& layout, Index count);
/// Constraints that each hold `entries` random entries.
linalg::ConstraintMap sparse_constraints(Random& random, const linalg::BlockLayout& layout, Index count,
                                         int entries);

Vector product(const linalg::BlockLayout& layout, View a, View b);
Vector symmetric_part(const linalg::BlockLayout& layout, View a);
Vector inverse(const linalg::BlockLayout& layout, View a);
Vector image(const linalg::ConstraintMap& a, View x);
Vector adjoint(const linalg::ConstraintMap& a, View y);

/// ‖a − b‖ / ‖b‖.
double distance(View a, View b);

/// A model with a random interior point and its scaling.
struct Situation {
  core::Model model;
  core::Iterate iterate;
  linalg::ScalingMap map;
  Vector left, right;  ///< D(V) = sym(left V right)

  Situation(Random& random, linalg::ConstraintMap a, Symmetrisation kind);
  void move_to(core::Point point, Symmetrisation kind);
  [[nodiscard]] std::unique_ptr<krylov::Gram> gram() const { return std::make_unique<krylov::Gram>(model.a); }
  /// D(V) and M w by their definitions.
  [[nodiscard]] Vector scaled(View v) const;
  [[nodiscard]] Vector schur_product(View w) const;
};

}  // namespace krysdp::test
