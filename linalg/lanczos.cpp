#include "linalg/lanczos.hpp"

#include <lapacke.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

#include "linalg/dense.hpp"

namespace krysdp::linalg {
namespace {

constexpr Index kMostSteps = 60;
constexpr Index kFewestSteps = 8;  // fewer can miss an isolated eigenvalue altogether
constexpr Index kCheckEvery = 4;
using Coefficients = std::array<double, kMostSteps>;

struct Ritz {
  double value, error;
};

// The lowest Ritz value of the k × k tridiagonal matrix. Its residual is beta[k - 1] times the last
// component of its eigenvector, which the three-term recurrence gives stably from the bottom up.
Ritz lowest_ritz(Index k, const Coefficients& alpha, const Coefficients& beta) {
  Coefficients values = alpha;
  Coefficients work = beta;
  if (LAPACKE_dsterf_work(static_cast<int>(k), values.data(), work.data()) != 0) {
    throw NumericalError("a Lanczos eigenvalue did not converge");
  }
  double below = 0;
  double current = 1;
  double squares = 1;
  for (Index i = k - 1; i > 0; --i) {
    const double above = ((values[0] - alpha[i]) * current - beta[i] * below) / beta[i - 1];
    below = current;
    current = above;
    squares += above * above;
  }
  const double residual = std::isfinite(squares) ? beta[k - 1] / std::sqrt(squares) : 0;
  const double gap = k > 1 ? values[1] - values[0] : 0;
  return {values[0], residual < gap ? residual * residual / gap : residual};
}

}  // namespace

double lowest_eigenvalue(Index n, const std::function<void(const double*, double*)>& apply, double tolerance,
                         double scale) {
  const Index most = std::min(n, kMostSteps);
  Vector basis(n * (most + 1));
  std::minstd_rand random(1);  // runs must repeat
  random.discard(3);
  for (Index i = 0; i < n; ++i) basis[i] = static_cast<double>(random()) / std::minstd_rand::max() - 0.5;
  Coefficients alpha{};
  Coefficients beta{};
  double length = std::sqrt(serial_dot(n, basis.data(), basis.data()));
  for (Index k = 1;; ++k) {
    double* current = basis.data() + (k - 1) * n;
    double* next = current + n;
    for (Index i = 0; i < n; ++i) current[i] /= length;
    apply(current, next);
    alpha[k - 1] = serial_dot(n, current, next);
    for (Index j = k - 1; j >= 0; --j) {
      serial_add(n, -serial_dot(n, basis.data() + j * n, next), basis.data() + j * n, next);
    }
    length = beta[k - 1] = std::sqrt(serial_dot(n, next, next));
    if (!std::isfinite(length)) throw NumericalError("a direction has overflowed");
    const bool exhausted = k == most || length <= 1e-10 * std::max(scale, std::abs(alpha[k - 1]));
    if (exhausted || (k >= kFewestSteps && k % kCheckEvery == 0)) {
      const auto [value, error] = lowest_ritz(k, alpha, beta);
      if (exhausted || error <= tolerance * std::max(scale, std::abs(value))) return value - error;
    }
  }
}

}  // namespace krysdp::linalg
