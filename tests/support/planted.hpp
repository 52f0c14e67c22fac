// Problems whose outcome is known by construction, in every kind of block, and changes of form that keep it.
#pragma once

#include <string>

#include "bench/generators/generators.hpp"
#include "core/problem/shapes.hpp"

namespace krysdp::test {

enum class Outcome { optimum, no_objective, no_rhs, primal_infeasible, dual_infeasible };

/// A problem as dense rows. Row 0 is the objective, and a row's numbers are laid out as those of X.
struct Known {
  std::vector<BlockShape> blocks{};
  std::vector<bool> hermitian{};
  std::vector<linalg::Vector> rows;
  linalg::Vector rhs;  ///< rhs[0] is the objective's constant
  Status status = Status::optimal;
  double value = 0;
  double unit = 1;  ///< of the value

  [[nodiscard]] linalg::BlockLayout layout() const;
  [[nodiscard]] Problem problem() const;
  /// Empty if the result is the known one.
  [[nodiscard]] std::string fault_of(const Result& result) const;
};

/// A random row: symmetric, or Hermitian where a block is.
linalg::Vector drawn(const Known& known, bench::Random& random);

/// The kinds that planted() takes. The last stands for a Hermitian block.
constexpr int kKindsOfBlock = 10;
/// With two blocks of the given kind, and if `mixed`, a few of any. A feasible side has an interior.
Known planted(bench::Random& random, Outcome outcome, int kind, bool mixed);

/// Each constraint, the objective and the right-hand side are multiplied by up to 10^±decades.
Known rescaled(Known known, bench::Random& random, double decades);
/// Each block goes through a map of its cone onto itself, with factors up to 10^±decades.
Known skewed(Known known, bench::Random& random, double decades);
/// The constraints and the blocks change places.
Known permuted(Known known, bench::Random& random);
/// With a copy of a constraint, and a sum of all.
Known repeated(Known known, bench::Random& random);
/// With bounds on each y, or on a sum of X, that are far from any solution.
Known with_idle_bounds(Known known, bench::Random& random);
/// A large multiple of a constraint joins the objective, and a constant cancels it.
Known with_constant(Known known, bench::Random& random);
/// Two copies side by side.
Known doubled(const Known& known);
/// The dual in the standard form, with y as a free block.
Known dualised(const Known& known);

}  // namespace krysdp::test
