// The general constraints as a map between products of tall matrices and the pattern of S.
#pragma once

#include "core/engines/factored/structure.hpp"
#include "linalg/sparse/sparse_matrix.hpp"

namespace krysdp::core::factored {

class GeneralMap {
 public:
  /// `pattern` has both triangles of all the terms.
  GeneralMap(const Generals& generals, const linalg::SparseMatrix& pattern, const linalg::Poll& poll);

  /// out = A(a bᵀ + b aᵀ) / 2.
  void apply(Index width, View a, View b, Span out) const;
  /// The values of scale × Aᵀy on the pattern, which hold until the next call.
  [[nodiscard]] View adjoint(double scale, View y) const;
  /// The sums of the squares of the constraints' entries, on the pattern. Those on the diagonal count half.
  [[nodiscard]] View squares() const { return squares_; }
  /// True if each constraint has one entry. AᵀA is then diagonal, and given by the squares.
  [[nodiscard]] bool is_entrywise() const { return is_entrywise_; }

 private:
  const Generals& generals_;
  std::vector<std::pair<std::int32_t, std::int32_t>> pairs_;  // of the terms
  linalg::SparseMatrix by_places_;                            // a column for each place of the pattern
  Vector squares_;
  bool is_entrywise_ = false;
  mutable Vector scratch_;
};

}  // namespace krysdp::core::factored
