// Proofs in double precision, with the rounding errors of a Cholesky factorisation bounded beforehand.
#pragma once

#include <memory>

#include "core/base/context.hpp"
#include "core/judge/model.hpp"
#include "core/problem/block_matrix.hpp"
#include "linalg/factor/row_space.hpp"

namespace krysdp::core::precise {

/// A proof that the least eigenvalue exceeds the bound, also if each entry is off by a rounding. The block is
/// dense or sparse. With `skip_empty`, rows in which a sparse block has no entry are left out. Throws
/// OutOfMemory.
bool is_proved_above(const BlockShape& shape, const BlockMatrix& block, double bound, bool skip_empty,
                     Context& context);

/// The equations B z = r. Each entry of B may be off by a rounding.
class Equations {
 public:
  /// Throws OutOfMemory.
  Equations(Index rows, Index columns, std::vector<linalg::Triplet> entries, Context& context);

  /// The least z, to rounding, and (B Bᵀ)⁻¹ r. Without a factor, nothing and zero.
  [[nodiscard]] std::pair<Vector, Vector> solve(View r) const;
  /// A proved bound on the norm of a z, if no entry of r exceeds these sizes. Infinite if the rows may be
  /// dependent.
  [[nodiscard]] double distance(View sizes) const;

 private:
  Vector scales_;  // powers of two, for rows of about unit length
  std::unique_ptr<linalg::RowSpace> space_;
  double least_ = 0;  // below the singular values
};

}  // namespace krysdp::core::precise
