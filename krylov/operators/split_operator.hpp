// The split system has the operator P − F, with the projector P = Âᵀ (Â Âᵀ)⁻¹ Â. It is symmetric, with its
// spectrum in [−1, 1], and for a nondegenerate problem that spectrum stays away from zero as μ falls.
//
// The reflection 2P − I keeps its singular values and the norm of a residual, but takes the eigenvalues from
// both sides of zero to the right half of the plane. The product is the operator of Douglas–Rachford
// splitting. GMRES on it takes about a third of the steps of conjugate residual on P − F.
#pragma once

#include "krylov/operators/gram.hpp"
#include "krylov/operators/operator.hpp"
#include "krylov/operators/packing.hpp"
#include "krylov/operators/range_projector.hpp"
#include "krylov/operators/spectral_filter.hpp"

namespace krysdp::krylov {

class SplitOperator final : public Operator<float> {
 public:
  SplitOperator(const linalg::ConstraintMap& constraints, std::unique_ptr<Gram> analysed);

  void prepare(const linalg::ScalingMap& map, linalg::View x, linalg::View s);
  /// out = −(2P − I)(P − F) v.
  void apply(std::span<const float> v, std::span<float> out) override;
  /// r = (2P − I) r.
  void reflect(std::span<float> r);
  [[nodiscard]] double work() const override;

  Packing packing;
  std::unique_ptr<Gram> gram;
  SpectralFilter filter;
  RangeProjector projector;

 private:
  const linalg::ConstraintMap& constraints_;
  std::vector<float> spare_;
};

}  // namespace krysdp::krylov
