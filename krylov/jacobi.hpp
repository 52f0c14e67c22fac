// The diagonal of M = A D Aᵀ, and its use as a preconditioner.
#pragma once

#include "krylov/operator.hpp"
#include "linalg/constraint_map.hpp"

namespace krysdp::krylov {

/// The diagonal for D(V) = sym(P V Q), apart by kind of block.
struct SchurDiagonal {
  linalg::Vector full_blocks, diagonal_blocks;
};

/// Exact, except for a constraint with so many entries that this would cost as much as a matrix product:
/// there, pairs of different entries are left out.
SchurDiagonal schur_diagonal(const linalg::ConstraintMap& constraints, linalg::View p, linalg::View q);

class Jacobi final : public Operator<double> {
 public:
  void prepare(const linalg::ConstraintMap& constraints, linalg::View p, linalg::View q);
  void apply(linalg::View r, linalg::Span z) override;
  [[nodiscard]] double work() const override;

 private:
  linalg::Vector inverse_;
};

}  // namespace krysdp::krylov
