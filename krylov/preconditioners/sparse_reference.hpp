// A reference for the commutator that needs no M. Its point is W₀ = Δ + U Uᵀ: a diagonal, and the few large
// eigenvalues of W. Then M₀ = Â Âᵀ + B Z Bᵀ exactly, and Woodbury's formula inverts it with the sparse factor
// of Â Âᵀ and a dense one of K = Z⁻¹ + Bᵀ (Â Âᵀ)⁻¹ B.
#pragma once

#include "krylov/operators/gram.hpp"
#include "krylov/operators/operator.hpp"
#include "krylov/preconditioners/low_rank_split.hpp"

namespace krysdp::krylov {

class SparseReference final : public Operator<double> {
 public:
  SparseReference(const linalg::ConstraintMap& constraints, std::unique_ptr<Gram> gram);

  /// K gets at most the order allowed. `same_map` says that the last call had this map.
  void prepare(const linalg::ScalingMap& map, linalg::Index allowed, bool same_map, const linalg::Poll& poll);

  /// z = M₀⁻¹ r.
  void apply(linalg::View r, linalg::Span z) override;
  [[nodiscard]] double work() const override;
  /// The counted work of prepare() for a K of this order.
  [[nodiscard]] double setup_work(linalg::Index order) const;

  [[nodiscard]] const linalg::ScalingMap& map() const { return map_; }
  [[nodiscard]] const Gram& gram() const { return *gram_; }
  [[nodiscard]] linalg::Index order() const { return split_.order(); }
  /// A smaller K is not worth having: in a spectrum with no gap, the next eigenvalues are nearly as bad.
  [[nodiscard]] linalg::Index least_order() const;
  /// True if a larger K might take more out.
  [[nodiscard]] bool held_back() const { return !decomposed_ || split_.held_back(); }

 private:
  const linalg::ConstraintMap& constraints_;
  std::unique_ptr<Gram> gram_;
  LowRankSplit split_;
  linalg::ScalingMap map_;
  bool decomposed_ = false;
  linalg::Vector t_, k_, u_, spare_;
};

}  // namespace krysdp::krylov
