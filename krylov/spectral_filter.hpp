// The map F = (I + D̂)⁻¹ of the split system, where D̂ is D in the variables x = ΔX / t and s = t ∘ ΔS.
//
// On a full block tᵢⱼ = √τ dᵢ dⱼ with dᵢ ≈ √Wᵢᵢ, and F(V) = Q (Φ ∘ (Qᵀ V Q)) Qᵀ with Φᵢⱼ = τ / (τ + wᵢ wⱼ),
// where (w, Q) are the eigenpairs of Wᵢⱼ / (dᵢ dⱼ). On a diagonal block t = √D and F = ½.
#pragma once

#include <span>
#include <vector>

#include "krylov/packing.hpp"
#include "linalg/scaling_map.hpp"

namespace krysdp::krylov {

class SpectralFilter {
 public:
  SpectralFilter(const linalg::BlockLayout& layout, const Packing& packing);

  /// Chooses each full block's τ so that ‖X / t‖ = ‖t ∘ S‖ on it. The map must be a congruence.
  void prepare(const linalg::ScalingMap& map, linalg::View x, linalg::View s);

  /// Lets apply_negated() drop the part of Φ that is within `threshold` of 0 or of 1.
  void truncate(double threshold);

  [[nodiscard]] const linalg::Vector& t() const { return t_; }
  /// v = F(v), exactly.
  void apply(linalg::Span v);
  /// out = −F(v) for packed vectors, in single precision and with only the eigenvectors that matter.
  void apply_negated(std::span<const float> v, std::span<float> out);

  [[nodiscard]] double setup_work() const;
  [[nodiscard]] double exact_work() const;
  [[nodiscard]] double work() const { return work_; }
  /// The floating-point operations of the matrix products in one apply_negated().
  [[nodiscard]] double flops() const { return flops_; }

 private:
  // Φ is nearly 1 between the small eigenvalues and nearly 0 between the large. Whichever set is bigger is
  // dropped: with k eigenvectors kept, F or I − F costs O(n² k).
  struct Kept {
    linalg::Index first = 0, count = 0;
    bool large = true;  // then the weights are those of I − F
  };

  [[nodiscard]] double phi(double tau, double product) const {
    return tau / (tau + product / (1 + damping_ * product));
  }
  void decompose(const linalg::ScalingMap& map, linalg::Index block);
  void balance(linalg::Index block, linalg::View x, linalg::View s);
  void truncate_block(linalg::Index block, double threshold);
  void apply_block(linalg::Index block, int thread, const float* v, float* out);

  const linalg::BlockLayout& layout_;
  const Packing& packing_;
  double damping_ = 0, work_ = 0, flops_ = 0;
  linalg::Vector t_, q_, w_, tau_;
  std::vector<float> single_q_, weights_;
  std::vector<Kept> kept_;
  linalg::BlockScratch<double> scratch_;
  linalg::BlockScratch<float> single_scratch_;
};

}  // namespace krysdp::krylov
