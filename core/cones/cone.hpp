// The algebra that each kind of block owns.
//
// Linearising X S = μI and making it symmetric gives  ΔX + D(ΔS) = μS⁻¹ − X − (second-order term), where
//
//     HKM:            D(V) = sym(X V S⁻¹),     second-order term sym(ΔX ΔS S⁻¹);
//     Nesterov–Todd:  D(V) = W V W, W S W = X.
//
// For Nesterov–Todd write W = G Gᵀ with Gᵀ S G = G⁻¹ X G⁻ᵀ = Λ diagonal. With ΔX and ΔS scaled likewise, the
// second-order term is G T Gᵀ, Tᵢⱼ = (ΔX ΔS + ΔS ΔX)ᵢⱼ / (λᵢ + λⱼ) (Todd, Toh and Tütüncü 1998). On a
// diagonal block the two agree: D = x / s.
#pragma once

#include "core/cones/iterate.hpp"
#include "linalg/scaling_map.hpp"

namespace krysdp::core {

enum class Symmetrisation { hkm, nesterov_todd };

/// The storage that all blocks share.
struct ScalingData {
  const Iterate* iterate = nullptr;
  Symmetrisation kind = Symmetrisation::hkm;
  Vector matrix;  ///< S⁻¹ or W
  Vector g, lambda;
  linalg::ScalingMap map;
  linalg::BlockScratch<double> scratch;

  explicit ScalingData(const linalg::BlockLayout& layout)
      : matrix(layout.size()), lambda(layout.order()), map(layout), scratch(layout, 1) {}
};

class Cone {
 public:
  virtual ~Cone() = default;

  /// Fills this block's part of the data for its iterate.
  virtual void scale(ScalingData& data, Index block, int thread) const = 0;
  /// This block of μS⁻¹, less the second-order term of the affine direction if there is one.
  virtual void centre(ScalingData& data, Index block, int thread, double mu, const Point* affine,
                      double* out) const = 0;
  /// The eigenvalues of X S for any symmetric X and S. False unless both are positive definite.
  virtual bool products(Index order, double* x, double* s, double* out) const = 0;
};

const Cone& diagonal_cone();
const Cone& semidefinite_cone();

inline const Cone& cone_of(const linalg::Block& block) {
  return block.diagonal ? diagonal_cone() : semidefinite_cone();
}

}  // namespace krysdp::core
