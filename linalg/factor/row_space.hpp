// The rows of a sparse matrix B, with a factor of B Bᵀ.
#pragma once

#include "linalg/factor/sparse_cholesky.hpp"

namespace krysdp::linalg {

class RowSpace {
 public:
  /// Only analyses.
  explicit RowSpace(SparseMatrix b)
      : b_(std::move(b)), transposed_(b_.transpose()), gram_(b_, SparseCholesky::Form::gram) {}

  [[nodiscard]] const SparseCholesky& gram() const { return gram_; }
  /// Of B Bᵀ + shift I.
  bool factor(double shift) { return gram_.factor(b_, shift); }

  /// B x.
  [[nodiscard]] Vector apply(View x) const {
    Vector y(b_.row_count());
    transposed_.multiply_transposed(x, y);
    return y;
  }

  /// The shortest x with B x = target, and the w with x = Bᵀw. Refinement undoes a small shift.
  [[nodiscard]] std::pair<Vector, Vector> shortest(View target) const {
    Vector x(b_.column_count());
    Vector w(target.size());
    for (int round = 0; round < 4; ++round) {
      Vector residual = apply(x);
      combine(1, target, -1, residual, residual);
      gram_.solve(residual);
      add(1, residual, w);
      b_.multiply_transposed(w, x);
    }
    return {x, w};
  }

 private:
  SparseMatrix b_, transposed_;
  SparseCholesky gram_;
};

}  // namespace krysdp::linalg
