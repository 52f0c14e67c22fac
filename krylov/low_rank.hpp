// A preconditioner for M = A (W ⊗ W) Aᵀ when W has a few large eigenvalues.
//
// Write W = W₀ + U Uᵀ with U of k columns. Then M = M₀ + B (I ⊗ Z) Bᵀ, where M₀ = A (W₀ ⊗ W₀) Aᵀ, row i of B
// is AᵢU, and Z = 2 W₀ + U Uᵀ (Zhang and Lavaei 2017; Habibi, Kočvara and Stingl 2021).
//
// M₀ is replaced by its diagonal Δ, except on the *core*: the rows that their diagonal blocks' entries do not
// dominate, where it is kept whole. With c for the core and o for the other rows, elimination leaves
//
//     K = I ⊗ Z⁻¹ + B_oᵀ Δ⁻¹ B_o      and      T = M₀[c, c] + B_c K⁻¹ B_cᵀ,
//
// both factored by Cholesky. Woodbury's formula is the case of an empty core. It divides by the tiny Δ of the
// core rows and then cancels the result, which is why it fails near a solution and this form does not.
#pragma once

#include <vector>

#include "krylov/operator.hpp"
#include "linalg/constraint_map.hpp"
#include "linalg/parallel.hpp"
#include "linalg/scaling_map.hpp"

namespace krysdp::krylov {

class LowRankPreconditioner final : public Operator<double> {
 public:
  /// The largest orders allowed for K and for T.
  struct Size {
    linalg::Index low_rank, core;
  };

  explicit LowRankPreconditioner(const linalg::ConstraintMap& constraints);

  /// Finds the rank of each block within the size allowed, and factors.
  void prepare(const linalg::ScalingMap& map, Size allowed, const linalg::Poll& poll);

  void apply(linalg::View r, linalg::Span z) override;
  [[nodiscard]] double work() const override;
  /// The counted work of prepare() at a given size, and the memory that it takes.
  [[nodiscard]] double setup_work(Size size) const;
  [[nodiscard]] static double bytes(Size size);
  [[nodiscard]] Size size() const { return {low_rank_order_, std::ssize(core_)}; }

 private:
  struct BlockPart {
    linalg::Index rank = 0, offset = 0;  // row i of the block, column r of U, is row offset + i rank + r of K
    linalg::Vector u;                    // by rows
  };

  void decompose(const linalg::ScalingMap& map);
  void choose_ranks(linalg::Index allowed);
  void split_scaling();
  void form_tall_factor();
  void choose_core(const linalg::ScalingMap& map, linalg::Index allowed);
  bool factor_low_rank(double shift, const linalg::Poll& poll);
  bool factor_core(double shift, const linalg::Poll& poll);

  const linalg::ConstraintMap& constraints_;
  linalg::Vector eigenvectors_, eigenvalues_, w0_, z_inverse_;
  std::vector<BlockPart> parts_;
  linalg::Index low_rank_order_ = 0;
  linalg::SparseMatrix b_rows_, b_columns_, b_core_;  // Bᵀ, B and B_cᵀ
  std::vector<linalg::Index> core_;
  linalg::Vector inverse_;  // Δ⁻¹, and zero on the core
  linalg::Vector k_, t_;
  linalg::Vector u_, core_values_, spare_;
};

}  // namespace krysdp::krylov
