// A preconditioner for M = M₀ + B Z Bᵀ, which low_rank_split.hpp defines.
//
// M₀ is replaced by its diagonal Δ, except on the *core*: the rows that no slack variable dominates, where it
// is kept whole. With c for the core and o for the other rows, elimination leaves
//
//     K = Z⁻¹ + B_oᵀ Δ⁻¹ B_o      and      T = M₀[c, c] + B_c K⁻¹ B_cᵀ,
//
// both factored by Cholesky. Woodbury's formula is the case of an empty core. It divides by the tiny Δ of the
// core rows and then cancels the result, which is why it fails near a solution and this form does not.
#pragma once

#include <vector>

#include "krylov/operators/operator.hpp"
#include "krylov/preconditioners/low_rank_split.hpp"

namespace krysdp::krylov {

class LowRankPreconditioner final : public Operator<double> {
 public:
  /// The largest orders allowed for K and for T.
  struct Size {
    linalg::Index low_rank, core;
  };

  explicit LowRankPreconditioner(const linalg::ConstraintMap& constraints);

  /// Takes a new map, which must stay unchanged while it is in use.
  void decompose(const linalg::ScalingMap& map);
  /// Finds the rank of each block within the size allowed, and factors. It can be called again for more.
  void factor(Size allowed, const linalg::Poll& poll);

  void apply(linalg::View r, linalg::Span z) override;
  [[nodiscard]] double work() const override;
  /// The counted work of setting up at a given size, and the memory that it takes.
  static double setup_work(const linalg::ConstraintMap& a, Size size);
  static double bytes(const linalg::ConstraintMap& a, Size size);
  [[nodiscard]] Size size() const { return {split_.order(), std::ssize(core_)}; }
  [[nodiscard]] bool rank_held_back() const { return split_.held_back(); }

 private:
  void choose_core(linalg::Index allowed);
  void form_low_rank();
  void form_core(const linalg::Poll& poll);

  const linalg::ConstraintMap& constraints_;
  const linalg::ScalingMap* map_ = nullptr;
  LowRankSplit split_;
  linalg::ScalingMap rest_;      // D₀
  linalg::SparseMatrix b_core_;  // B_cᵀ
  std::vector<linalg::Index> core_;
  linalg::Vector inverse_;  // Δ⁻¹, and zero on the core
  linalg::Vector k_, t_;
  linalg::Vector u_, core_values_, spare_;
};

}  // namespace krysdp::krylov
