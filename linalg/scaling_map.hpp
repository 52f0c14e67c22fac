// A symmetric positive definite map D on block-diagonal matrices.
#pragma once

#include "linalg/block_cholesky.hpp"
#include "linalg/block_layout.hpp"
#include "linalg/constraint_map.hpp"
#include "linalg/panel_kernels.hpp"

namespace krysdp::linalg {

/// D(V) = sym(P V Q) on a full block and P V Q on a diagonal one, with P = left and Q = right.
///
/// With damping ρ > 0, D on a full block is instead U (Ψ ∘ (Uᵀ V U)) Uᵀ, where Ψᵢⱼ = wᵢwⱼ / (1 + ρ wᵢwⱼ), and
/// P and Q only approximate it.
class ScalingMap {
 public:
  explicit ScalingMap(const BlockLayout& layout);

  View left, right;
  /// If set, a factor of Q⁻¹, so that a product with Q can be n solves with it, done as one.
  const BlockCholesky* right_factor = nullptr;
  /// P / balance and Q balance are close to each other.
  double balance = 1;
  /// If set, P = Q = G Gᵀ with this G, and D(V) is computed as G (Gᵀ V G) Gᵀ. That costs twice as much, but
  /// its rounding errors grow only with the square root of D's condition number.
  View root;
  double damping = 0;
  View eigenvectors, eigenvalues;  ///< U and w

  [[nodiscard]] const BlockLayout& layout() const { return layout_; }
  [[nodiscard]] bool is_congruence() const { return left.data() == right.data(); }
  [[nodiscard]] double damped(double product) const { return product / (1 + damping * product); }

  /// out = D(V). The two must not overlap.
  void apply(View v, Span out) const;
  /// The same, but `out` is right only where the constraints read it.
  void apply_on_support(View v, const ConstraintMap& constraints, Span out) const;
  /// The counted work of apply_on_support() for a V that is zero off the support.
  [[nodiscard]] double work_on_support(const ConstraintMap& constraints) const;

  /// out = sym(P V Q) on one full block, for any P. `by_solves` prefers a dense factor to Q itself.
  void sandwich(Index block, const double* p, const double* v, double* out, int thread,
                bool by_solves = false) const;
  [[nodiscard]] PanelKernels& kernels() const { return kernels_; }

 private:
  void apply_block(Index block, const double* v, double* out, int thread, bool by_solves) const;
  [[nodiscard]] bool samples(Index block, const ConstraintMap& constraints) const;

  const BlockLayout& layout_;
  mutable BlockScratch<double> scratch_;
  mutable PanelKernels kernels_;
};

}  // namespace krysdp::linalg
