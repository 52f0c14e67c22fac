#include "core/engines/dual/primal_factor.hpp"

#include <cmath>
#include <random>

#include "linalg/dense/dense.hpp"
#include "linalg/dense/tall.hpp"

namespace krysdp::core::dual {
namespace {

Vector leading_space(const SparseSlack& slack, Index width) {
  constexpr int kRounds = 3;
  std::mt19937_64 random(1);  // runs must repeat
  Vector p(slack.order() * width);
  for (double& value : p) value = static_cast<double>(random() >> 11) * 0x1p-52 - 1;
  for (int round = 0; round < kRounds; ++round) {
    linalg::solve_tall(slack.factor(), width, p);
    linalg::orthonormalise_tall(width, p);
  }
  return p;
}

// R with R Rᵀ = Y (Pᵀ Y)⁺ Yᵀ.
Vector nystrom_factor(Index width, View p, View y) {
  const Index n = std::ssize(p) / width;
  Vector core(width * width);
  Vector sizes(width);
  linalg::multiply(width, width, n, linalg::plain(p.data(), width), linalg::transposed(y.data(), width),
                   core.data(), width);
  linalg::symmetrise(width, core.data());
  linalg::eigen(width, core.data(), sizes.data(), true);
  for (Index k = 0; k < width * width; ++k)
    core[k] *= sizes[k / width] > 1e-14 * sizes.back() ? 1 / std::sqrt(sizes[k / width]) : 0;
  Vector r(p.size());
  linalg::multiply(width, n, width, linalg::transposed<double>(core.data(), width),
                   linalg::plain(y.data(), width), r.data(), width);
  return r;
}

}  // namespace

PrimalFactor primal_factor(SparseSlack& slack, View schur, View rhs, double mu, Vector step, Index width) {
  const Vector p = leading_space(slack, width);
  Vector zp = p;
  linalg::solve_tall(slack.factor(), width, zp);
  Vector xp(p.size());
  Vector excess(rhs.size());
  PrimalFactor best;
  for (double least = std::numeric_limits<double>::infinity();;) {
    slack.multiply(step, width, zp, xp);
    linalg::solve_tall(slack.factor(), width, xp);
    linalg::combine(mu, zp, -mu, xp, xp);
    PrimalFactor next{nystrom_factor(width, p, xp), {}};
    next.traces = slack.traces(width, next.rows);
    linalg::combine(1, View(next.traces).subspan(1), -1, rhs, excess);
    const double size = linalg::norm(excess);
    if (size < least || best.rows.empty()) best = std::move(next);
    if (!(2 * size < least) || schur.empty()) return best;
    least = size;
    linalg::solve_with_factor(std::ssize(rhs), schur.data(), excess.data());
    linalg::add(1 / mu, excess, step);
  }
}

}  // namespace krysdp::core::dual
