// The map D over all blocks. cones/cone.hpp says what it is.
#pragma once

#include "linalg/cones/block_factors.hpp"
#include "linalg/schur/constraint_map.hpp"

namespace krysdp::linalg {

class ScalingMap {
 public:
  explicit ScalingMap(const BlockLayout& layout) : layout_(layout), blocks_(layout.make(&Cone::make_map)) {}

  [[nodiscard]] const BlockLayout& layout() const { return layout_; }
  [[nodiscard]] const BlockMap& operator[](Index block) const { return *blocks_[block]; }
  [[nodiscard]] BlockMap& operator[](Index block) { return *blocks_[block]; }

  /// These do for every block what BlockMap's functions of the same names do for one.
  void linearise(Symmetrisation kind, View x, View s, const BlockFactors& x_factors,
                 const BlockFactors& s_factors);
  void assign(View w);
  void assign_copy(const ScalingMap& d);
  void assign_commutator(const ScalingMap& reference, const ScalingMap& d);
  /// `dx` and `ds` are empty if there is no direction.
  void centre(double mu, View dx, View ds, bool is_affine, Span out) const;
  void scaling_point(Span w) const;
  void apply(View v, Span out) const;
  void apply_by_solves(View v, Span out) const;
  void apply_on_support(View v, const ConstraintMap& constraints, bool precise, Span out) const;
  [[nodiscard]] double work_on_support(const ConstraintMap& constraints, bool precise) const;

 private:
  const BlockLayout& layout_;
  std::vector<std::unique_ptr<BlockMap>> blocks_;
  Workspaces spaces_;
};

/// The diagonal of M = A D Aᵀ, from the blocks that couple their numbers and from those that do not.
struct SchurDiagonal {
  Vector coupled, separable;
};
SchurDiagonal schur_diagonal(const ConstraintMap& constraints, const ScalingMap& map);

/// What Mᵢᵢ would be if its terms did not cancel. The rounding errors of row i are in proportion to its root.
Vector schur_magnitudes(const ConstraintMap& constraints, const ScalingMap& map);

}  // namespace krysdp::linalg
