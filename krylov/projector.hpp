// The projector P = Âᵀ (Â Âᵀ)⁻¹ Â onto the span of the scaled constraints Â = A diag(t).
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "krylov/packing.hpp"
#include "linalg/constraint_map.hpp"
#include "linalg/sparse_cholesky.hpp"

namespace krysdp::krylov {

class Projector {
 public:
  /// Analyses Â Âᵀ. The ordering puts dense constraints last, where they cause no fill.
  Projector(const linalg::ConstraintMap& constraints, const Packing& packing);

  /// Factors Â Âᵀ for a new t, given as a block-diagonal matrix.
  void prepare(linalg::View t);

  /// y = (Â Âᵀ)⁻¹ y.
  void solve(linalg::Span y) const;
  /// out += P v, for packed vectors.
  void add_projection(std::span<const float> v, std::span<float> out);

  [[nodiscard]] double bytes() const { return factor_ ? factor_->bytes() : 0; }
  [[nodiscard]] double setup_work() const;
  [[nodiscard]] double work() const;

 private:
  const linalg::ConstraintMap& constraints_;
  // Â with unit rows, in both orientations. Its rows are then orthonormal if no two share a position.
  linalg::SparseMatrix by_position_, by_constraint_;
  std::unique_ptr<linalg::SparseCholesky> factor_;
  std::vector<linalg::Index> packed_;  // of each position
  linalg::Vector row_scale_, multipliers_;
};

}  // namespace krysdp::krylov
