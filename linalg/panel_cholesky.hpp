// The Cholesky factor of a large dense matrix, in single or double precision. Only the lower triangle is
// stored, in panels of columns. Factoring and solving use all threads, and a solve sums in double.
#pragma once

#include <memory>
#include <vector>

#include "linalg/parallel.hpp"

namespace krysdp::linalg {

template <class Real>
class PanelCholesky {
 public:
  explicit PanelCholesky(Index order);

  static double bytes(Index order);
  /// Column j, from its diagonal entry down.
  Real* column(Index j) { return entry(j, j); }

  /// False if the matrix is not positive definite.
  bool factor(const Poll& poll);
  /// x = A⁻¹ x.
  void solve(Span x) const;

 private:
  static constexpr Index kWidth = 192;

  [[nodiscard]] Real* entry(Index i, Index j) const {
    const Index first = j / kWidth * kWidth;
    return values_.get() + offsets_[j / kWidth] + (j - first) * (order_ - first) + i - first;
  }

  Index order_;
  std::vector<Index> offsets_{0};   // of each panel
  std::unique_ptr<Real[]> values_;  // NOLINT(*-avoid-c-arrays): a vector would fill it first
};

}  // namespace krysdp::linalg
