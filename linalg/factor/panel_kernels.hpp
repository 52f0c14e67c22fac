// Products and solves of a dense square matrix with a sparse one. Each works on panels of a few rows, laid
// out so that every sparse entry drives whole vector registers.
#pragma once

#include <span>
#include <vector>

#include "linalg/cones/position.hpp"
#include "linalg/factor/sparse_cholesky.hpp"
#include "linalg/runtime/parallel.hpp"

namespace krysdp::linalg {

/// A panel holds this many vectors, with their entries interleaved.
constexpr Index kPanelRows = 16;

/// Solves for each vector of a panel, in the factor's permuted order.
void solve_lanes(const SparseCholesky& factor, double* panel);
/// Entry k of `out` is the product of the panel's vector k with a column of the matrix.
void multiply_lanes(const SparseMatrix& matrix, Index column, const double* panel, double* out);

/// The nonzeros of a square matrix that is stored densely, by columns.
class SparseColumns {
 public:
  struct Entry {
    Index row;
    double value;
  };

  /// How many nonzeros a matrix of order n may have for the sparse product to beat the dense one.
  static Index capacity(Index n);
  /// False if there are more than capacity(n) nonzeros.
  bool assign(Index n, const double* matrix);
  [[nodiscard]] std::span<const Entry> column(Index j) const { return columns_[j]; }
  /// y = Vᵀ x.
  void multiply_transposed(Index n, const double* x, double* y) const;

 private:
  std::vector<std::vector<Entry>> columns_;  // they keep their room
};

class PanelKernels {
 public:
  /// Smaller matrices are left to BLAS, and one object serves one caller at a time.
  static constexpr Index kSmallestOrder = kSharedOrder + 1;

  explicit PanelKernels(Index largest_order);

  /// out = P V, or its transpose, if V is sparse. Otherwise returns false and does nothing.
  bool multiply(Index n, const double* p, const double* v, bool transpose, double* out);
  /// out = P V A⁻¹ in one pass, likewise.
  bool multiply_and_solve(const double* p, const double* v, const SparseCholesky& factor, double* out);
  /// B = B A⁻¹, where A is the factored matrix.
  void solve_from_right(const SparseCholesky& factor, double* b);

 private:
  SparseColumns sparse_;
  std::vector<Vector> panels_;  // one for each thread
};

/// The entries of sym(Tᵀ Q) at the given positions, stored in the lower triangle of `out`.
void sample_product(Index n, const double* t, const double* q, std::span<const Position> positions,
                    double* out);

}  // namespace krysdp::linalg
