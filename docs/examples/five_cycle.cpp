// Computes the Lovász number of the 5-cycle, which is √5.
#include <cmath>
#include <iostream>
#include <krysdp/krysdp.hpp>

int main() {
  constexpr int n = 5;
  krysdp::ProblemBuilder builder;
  const int block = builder.add_block(krysdp::BlockKind::semidefinite, n);

  // Maximise the sum of all entries of X. Each call sets an entry and its mirror image.
  for (int i = 0; i < n; ++i) {
    for (int j = i; j < n; ++j) builder.add_entry(krysdp::ProblemBuilder::objective, block, i, j, 1);
  }
  // The trace is 1, and X is zero on each edge.
  const int trace = builder.add_constraint(1);
  for (int i = 0; i < n; ++i) {
    builder.add_entry(trace, block, i, i, 1);
    builder.add_entry(builder.add_constraint(0), block, i, (i + 1) % n, 1);
  }

  const krysdp::Result result = krysdp::solve(builder.build(), {.newton = krysdp::Newton::inexact});
  std::cout << to_string(result.status) << ' ' << result.errors.objective << '\n';
  return std::abs(result.errors.objective - std::sqrt(5.0)) < 1e-6 ? 0 : 1;
}
