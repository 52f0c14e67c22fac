// The product of spheres and frames that Q lies on. Q and its directions are tall matrices of the same width.
#pragma once

#include "core/engines/factored/structure.hpp"

namespace krysdp::core::factored {

class Manifold {
 public:
  explicit Manifold(const Structure& structure);

  /// Takes Q to a nearby point of the manifold.
  void retract(Index width, Span q) const;
  /// Takes the normal part out of V.
  void project(Index width, View q, Span v) const;
  /// The Λ for which that part is Λ Q, in the order of the patches' origins.
  [[nodiscard]] Vector multipliers(Index width, View q, View v) const;
  /// The entries of Λ, each with the index of its multiplier.
  [[nodiscard]] const std::vector<std::pair<Term, Index>>& places() const { return places_; }

 private:
  static void patch_multipliers(const Patch& patch, Index width, View q, View v, double* out);

  const Structure& structure_;
  std::vector<Index> single_rows_;  // spheres of one row, which have a kernel of their own
  std::vector<const Patch*> larger_;
  std::vector<std::pair<Term, Index>> places_;
};

}  // namespace krysdp::core::factored
