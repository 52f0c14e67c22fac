#include "linalg/cones/semidefinite/aho.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/dense/dense.hpp"

namespace krysdp::linalg::semidefinite {
namespace {

template <class Visit>
void for_square(Index n, const Visit& visit) {
  for_ranges(n, n * n, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
#pragma omp simd
      for (Index i = 0; i < n; ++i) visit(i, j, i + j * n);
    }
  });
}

// The sum keeps a tiny number from becoming denormal, which is slow.
float narrowed(double value) {
  return static_cast<float>(value + 1e-18);
}

}  // namespace

// The floor is a share of the mean. A row of X that vanishes would otherwise be scaled up until it looks like
// part of X's range, which makes the split system nearly singular.
Vector diagonal_scales(Index n, const double* w) {
  constexpr double kDiagonalFloor = 0.1;
  Vector d(n);
  for (Index i = 0; i < n; ++i) d[i] = w[i * (n + 1)];
  const double floor = kDiagonalFloor * std::accumulate(d.begin(), d.end(), 0.0) / static_cast<double>(n);
  for (double& value : d) value = std::sqrt(value + floor);
  return d;
}

void Aho::linearise(Index n, const double* x, const double* s, Workspace& space) {
  n_ = n;
  x_ = x;
  s_ = s;
  d_ = diagonal_scales(n, x);
  q_.resize(n * n);
  product_.resize(n * n);
  double* scaled_x = product_.data();
  double* scaled_s = space.doubles(0, n * n);
  for_square(n, [&](Index i, Index j, Index k) {
    scaled_x[k] = x[k] / (d_[i] * d_[j]);
    scaled_s[k] = s[k] * (d_[i] * d_[j]);
  });
  const double x_size = norm(product_);
  const double s_size = norm(View(scaled_s, n * n));
  const double size = std::sqrt(x_size * s_size);  // of both, once they are balanced
  if (!std::isfinite(size)) throw NumericalError("a matrix has overflowed");
  scale(std::sqrt(x_size / size), d_, d_);
  float* dual = space.floats(0, n * n);
  float* image = space.floats(1, n * n);
  for_square(n, [&](Index, Index, Index k) {
    dual[k] = narrowed(scaled_s[k] / s_size);
    q_[k] = narrowed(scaled_x[k] / x_size - scaled_s[k] / s_size);
  });
  std::vector<float> differences(n);
  eigen(n, q_.data(), differences.data());
  for (float& value : q_) value = std::abs(value) < 1e-12F ? 0 : value;
  multiply(n, n, n, plain<float>(dual, n), plain<float>(q_.data(), n), image, n);
  dual_.resize(n);
  sums_.resize(n);
  for (Index j = 0; j < n; ++j) {
    constexpr double kRounding = 1e-9;
    const double own = dot(std::span<const float>(&q_[j * n], n), std::span<const float>(image + j * n, n));
    dual_[j] = size * std::max({own, kRounding, kRounding - differences[j]});
    sums_[j] = 2 * dual_[j] + size * differences[j];
  }
  multiply(n, n, n, plain(x, n), plain(s, n), product_.data(), n);
}

void Aho::centre(double mu, const double* dx, const double* ds, double* out, Workspace& space) const {
  const Index n = n_;
  std::ranges::copy(product_, out);
  if (dx != nullptr) {
    double* next_x = space.doubles(0, n * n);
    double* next_s = space.doubles(1, n * n);
    for_square(n, [&](Index, Index, Index k) {
      next_x[k] = x_[k] + dx[k];
      next_s[k] = s_[k] + ds[k];
    });
    multiply(n, n, n, plain<double>(next_x, n), plain<double>(next_s, n), out, n, 1.0);
  }
  for_square(n, [&](Index i, Index j, Index k) { out[k] *= -d_[j] / d_[i]; });
  for (Index i = 0; i < n; ++i) out[i * (n + 1)] += mu;
  const double size = norm(View(out, n * n)) + 1e-300;
  const double unit = std::ranges::max(sums_);
  float* full = space.floats(0, n * n);
  float* half = space.floats(1, n * n);
  const float* q = q_.data();
  symmetrise(n, out);
  for_square(n, [&](Index, Index, Index k) { full[k] = narrowed(out[k] / size); });
  multiply(n, n, n, transposed(q, n), plain<float>(full, n), half, n);
  multiply(n, n, n, plain<float>(half, n), plain(q, n), full, n);
  for_square(
      n, [&](Index i, Index j, Index k) { full[k] *= static_cast<float>(2 * unit / (sums_[i] + sums_[j])); });
  multiply(n, n, n, plain(q, n), plain<float>(full, n), half, n);
  multiply(n, n, n, plain<float>(half, n), transposed(q, n), full, n);
  for_square(n, [&](Index i, Index j, Index k) { out[k] = x_[k] + size / unit * full[k] * (d_[i] * d_[j]); });
  symmetrise(n, out);
}

}  // namespace krysdp::linalg::semidefinite
