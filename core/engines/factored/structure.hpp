// A problem as the factored engine sees it. The rows of all blocks are numbered through, and X = T Q Qᵀ T for
// a diagonal T that gives the simple constraints unit right-hand sides. They become a manifold for Q:
//
//     a sphere:  the rows of a constraint Σ aᵢ Xᵢᵢ = c have a total length of 1;
//     a frame:   the rows of a diagonal block of X that is fixed to a diagonal matrix are orthonormal.
//
// The others are kernels, vᵀ X v = 0, which say that Qᵀ T v = 0; and general constraints.
#pragma once

#include <vector>

#include "core/problem/block_matrix.hpp"

namespace krysdp::core::factored {

/// An entry, with the numbers of its rows.
struct Term {
  std::int32_t row, column;
  double value;
};

/// yᵢ of the problem is `unit` times a multiplier of the engine.
struct Origin {
  Index constraint;
  double unit;
};

struct Patch {
  std::vector<Index> rows;
  bool is_frame = false;
  std::vector<Origin> origins;  ///< one, or those of a frame's upper triangle by rows
};

struct Generals {
  std::vector<Term> terms;  ///< each constraint has unit norm
  std::vector<Index> starts{0};
  Vector rhs;
  std::vector<Origin> origins;
};

struct Kernel {
  std::vector<std::pair<Index, double>> vector;  ///< of unit norm
  Origin origin;
};

/// It minimises C•Q Qᵀ, which is −F₀•X / cost_unit.
struct Structure {
  Vector t;
  std::vector<Term> cost;
  double cost_unit = 1;
  std::vector<Patch> patches;
  Generals generals;
  std::vector<Kernel> kernels;
  std::vector<Index> loose_rows;  ///< in no patch

  [[nodiscard]] Index rows() const { return std::ssize(t); }
};

Structure find_structure(const Problem& problem, const linalg::Poll& poll);

}  // namespace krysdp::core::factored
