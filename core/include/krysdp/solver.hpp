// Solves a problem again after each change, from the last answer.
#pragma once

#include <memory>

#include "krysdp/options.hpp"

namespace krysdp {

enum class Relation { equal, at_most, at_least };

/// A change throws InvalidData if it does not fit, and then leaves the solver as it was. Only replace()
/// changes a problem that has frames, a quadratic term or a file's own variables. One thread may use it at a
/// time.
class Solver {
 public:
  explicit Solver(Problem problem);
  Solver(Solver&& other) noexcept;
  Solver& operator=(Solver&& other) noexcept;
  ~Solver();

  /// As it now stands. The slacks of added inequalities are in a last, diagonal block.
  [[nodiscard]] const Problem& problem() const;

  void set_rhs(std::vector<double> rhs);
  /// These take F₀, or the constraints, of another problem with the blocks that this one began with.
  void set_objective(const Problem& other);
  void add_constraints(const Problem& other, Relation relation = Relation::equal);
  /// By the numbers of their matrices, which count from 1. The later ones move up.
  void drop_constraints(const std::vector<std::int32_t>& numbers);
  /// The last answer stays the start if the blocks and the count of constraints are the same.
  void replace(Problem problem);

  /// As solve_compact().
  Result solve(const Options& options = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace krysdp
