// Truncated GMRES in single precision, for a matrix I − T with ‖T‖ ≤ 1. Its residual does not grow.
#pragma once

#include "krylov/solvers/anderson.hpp"
#include "krylov/solvers/solver.hpp"

namespace krysdp::krylov {

class TruncatedGmres {
 public:
  explicit TruncatedGmres(Index size) : anderson_(size), step_(size), change_(size) {}

  /// `negated` applies T − I. Starts from x = 0, and overwrites r. It goes on with the directions of the
  /// solve before.
  Outcome solve(Operator<float>& negated, std::span<float> r, std::span<float> x, const Limits& limits,
                const linalg::Poll& poll);
  /// To be called when the matrix has changed.
  void forget() { anderson_.forget(); }

 private:
  Anderson anderson_;
  std::vector<float> step_, change_;
};

}  // namespace krysdp::krylov
