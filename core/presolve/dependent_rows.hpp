// Finds constraints that are linear combinations of the others.
#pragma once

#include <optional>
#include <vector>

#include "linalg/constraint_map.hpp"

namespace krysdp::core {

struct Dependence {
  std::vector<linalg::Index> kept;  ///< ascending
  /// Set if the right-hand side contradicts a dependence: then Aᵀy is about zero and bᵀy is positive.
  std::optional<linalg::Vector> contradiction;
};

/// The rows of A have unit norm. All rows are kept if the test would need more than `memory` bytes or far
/// more work than an iteration: the Newton systems then regularise instead.
Dependence find_dependent_rows(const linalg::ConstraintMap& a, linalg::View b, double memory);

}  // namespace krysdp::core
