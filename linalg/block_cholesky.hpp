// The Cholesky factor of a positive definite block-diagonal matrix.
#pragma once

#include <memory>
#include <vector>

#include "linalg/block_layout.hpp"
#include "linalg/panel_kernels.hpp"
#include "linalg/sparse_cholesky.hpp"

namespace krysdp::linalg {

class BlockCholesky {
 public:
  explicit BlockCholesky(const BlockLayout& layout);

  /// Says that matrices will usually be zero where `pattern` is. Blocks whose factor then stays sparse go to
  /// CHOLMOD whenever they do fit the pattern, and to LAPACK otherwise.
  void expect_pattern(View pattern);

  /// False if the matrix is not positive definite. The factor is then unusable.
  bool factor(View matrix);

  /// The dense factor of a full block, if sparse(block) is null. For a diagonal block, the block itself.
  [[nodiscard]] const double* dense(Index block) const { return dense_.data() + layout_[block].offset; }
  [[nodiscard]] const SparseCholesky* sparse(Index block) const;

  /// B = B A⁻¹ for a full block.
  void solve_from_right(Index block, double* b, PanelKernels& kernels) const;
  void invert(Index block, double* inverse, PanelKernels& kernels) const;

  /// The largest α ≤ limit for which matrix + α direction is positive semidefinite, to a relative
  /// `tolerance`. `matrix` is the one that was factored. Runs on the calling thread.
  [[nodiscard]] double step_to_boundary(View matrix, View direction, double limit, double tolerance) const;

 private:
  struct SparseBlock {
    SparseMatrix lower;
    SparseCholesky factor;
    bool in_use = false;

    explicit SparseBlock(SparseMatrix pattern)
        : lower(std::move(pattern)), factor(lower, SparseCholesky::Form::lower) {}
    bool load(const double* matrix) const;
  };

  bool factor_block(Index block, const double* matrix);
  double lowest_relative_eigenvalue(Index block, const double* direction, double tolerance,
                                    double scale) const;

  const BlockLayout& layout_;
  Vector dense_;
  std::vector<std::unique_ptr<SparseBlock>> sparse_;
  mutable SparseColumns direction_;
};

}  // namespace krysdp::linalg
