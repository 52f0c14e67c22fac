#include "linalg/dense/lanczos.hpp"

#include <lapacke.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

#include "linalg/dense/dense.hpp"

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

// After many steps the recurrence above loses its digits, and inverse iteration does not.
Ritz lowest_ritz_of_many(Vector alpha, Vector beta) {
  const auto k = static_cast<lapack_int>(alpha.size());
  const double last = beta.back();
  Vector values(k);
  Vector vector(k);
  Vector work(5 * alpha.size());
  std::vector<lapack_int> indices(6 * alpha.size());
  lapack_int found = 0;
  if (LAPACKE_dstevx_work(LAPACK_COL_MAJOR, 'V', 'I', k, alpha.data(), beta.data(), 0, 0, 1, 1, 0, &found,
                          values.data(), vector.data(), k, work.data(), &indices[k], indices.data()) != 0) {
    throw NumericalError("a Lanczos eigenvalue did not converge");
  }
  return {values.front(), std::abs(last * vector.back())};
}

void fill_at_random(Span v) {
  std::minstd_rand random(1);  // runs must repeat
  random.discard(3);
  for (double& value : v) value = static_cast<double>(random()) / std::minstd_rand::max() - 0.5;
}

}  // namespace

// Lost orthogonality only makes copies of the eigenvalues that have converged (Paige 1980).
double lowest_eigenvalue_unstored(Index n, const std::function<void(View, Span)>& apply, double accuracy,
                                  Index most_steps) {
  constexpr Index kFirstCheck = 30;
  Vector previous(n);
  Vector current(n);
  Vector next(n);
  Vector alpha;
  Vector beta;
  fill_at_random(current);
  scale(1 / norm(current), current, current);
  for (Index k = 1, check = kFirstCheck;; ++k) {
    apply(current, next);
    if (k > 1) add(-beta.back(), previous, next);
    add(-alpha.emplace_back(dot(current, next)), current, next);
    const double length = beta.emplace_back(norm(next));
    if (!std::isfinite(length)) throw NumericalError("a matrix has overflowed");
    const bool exhausted = k >= most_steps || length <= 1e-14 * std::abs(alpha.back());
    if (exhausted || k == check) {
      const auto [value, error] = lowest_ritz_of_many(alpha, beta);
      if (exhausted || error <= std::max(accuracy, 0.01 * std::abs(value))) return value - error;
      check += check / 8;
    }
    previous.swap(current);
    scale(1 / length, next, current);
  }
}

double lowest_eigenvalue(Index n, const std::function<void(const double*, double*)>& apply, double tolerance,
                         double scale) {
  const Index most = std::min(n, kMostSteps);
  Vector basis(n * (most + 1));
  fill_at_random(Span(basis).first(n));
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
