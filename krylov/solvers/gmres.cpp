#include "krylov/solvers/gmres.hpp"

#include <algorithm>
#include <cmath>

namespace krysdp::krylov {

Outcome TruncatedGmres::solve(Operator<float>& negated, std::span<float> r, std::span<float> x,
                              const Limits& limits, const linalg::Poll& poll) {
  std::ranges::fill(x, 0.0F);
  Progress progress(limits);
  for (Index steps = 0;; ++steps) {
    const double residual = std::sqrt(linalg::dot(r, r));
    if (const std::optional<Stop> stop = progress.review(steps, residual)) return {*stop, steps, residual};
    poll();
    anderson_.propose(r, step_);
    negated.apply(step_, change_);
    anderson_.learn(step_, change_);
    linalg::combine(1, x, 1, step_, x);
    linalg::combine(1, r, 1, change_, r);
  }
}

}  // namespace krysdp::krylov
