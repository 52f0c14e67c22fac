// A constraint fixes an entry of X if it has no other, or if its others are fixed. When many constraints
// share such an entry, as those of a moment relaxation share the constant 1, it makes M and A Aᵀ dense. Its
// value is moved to their right-hand sides instead. The constraint that fixes it stays.
#pragma once

#include <vector>

#include "linalg/constraint_map.hpp"

namespace krysdp::core {

class FixedEntries {
 public:
  /// Rewrites A X = b. The rows of A have unit norm, before and after.
  void substitute(linalg::ConstraintMap& a, linalg::Vector& b);

  /// Changes the multipliers of the new rows into those of the old with the same Aᵀy, and the reverse.
  void restore(linalg::Span y) const;
  void reduce(linalg::Span y) const;
  /// Changes weights on the old rows' residuals into weights on the new that give about the same norm.
  void reweigh(linalg::Span weights) const;

 private:
  // An old row is a sum of multiples of new rows: of earlier ones, and last of its own.
  struct Term {
    linalg::Index old_row, new_row;
    double factor;
  };
  std::vector<Term> terms_;
};

}  // namespace krysdp::core
