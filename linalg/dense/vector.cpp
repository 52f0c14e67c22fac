#include "linalg/dense/vector.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <random>

#include "linalg/runtime/parallel.hpp"

namespace krysdp::linalg {
namespace {

template <class Real>
KRYSDP_VECTORISED double dot_kernel(Index n, const Real* x, const Real* y) {
  constexpr Index kLanes = 128 / sizeof(Real);  // four independent AVX accumulators
  std::array<Real, kLanes> lanes{};
  Index i = 0;
  double sum = 0;
  if (n >= 2 * kLanes) {
    for (; i + kLanes <= n; i += kLanes) {
#pragma GCC unroll 32
      for (Index k = 0; k < kLanes; ++k) lanes[k] += x[i + k] * y[i + k];
    }
#pragma omp simd reduction(+ : sum)
    for (Index k = 0; k < kLanes; ++k) sum += lanes[k];
  }
#pragma omp simd reduction(+ : sum)
  for (Index k = i; k < n; ++k) sum += x[k] * y[k];
  return sum;
}

template <class Real>
KRYSDP_VECTORISED void combine_kernel(Index n, Real a, const Real* x, Real b, const Real* y, Real* out) {
#pragma omp simd
  for (Index i = 0; i < n; ++i) out[i] = a * x[i] + b * y[i];
}

// The pieces do not depend on the number of threads, so neither does the rounding.
template <class Real>
double threaded_dot(std::span<const Real> x, std::span<const Real> y) {
  const Index n = std::ssize(x);
  if (n < kThreadedLength) return dot_kernel(n, x.data(), y.data());
  constexpr Index kPieces = 32;
  std::array<double, kPieces> sums{};
#pragma omp parallel for schedule(static)
  for (Index piece = 0; piece < kPieces; ++piece) {
    const Index begin = n * piece / kPieces;
    sums[piece] = dot_kernel(n * (piece + 1) / kPieces - begin, &x[begin], &y[begin]);
  }
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

template <class Real>
void threaded_combine(Real a, std::span<const Real> x, Real b, std::span<const Real> y, std::span<Real> out) {
  for_ranges(std::ssize(x), std::ssize(x), [&](Index begin, Index end) {
    combine_kernel(end - begin, a, x.data() + begin, b, y.data() + begin, out.data() + begin);
  });
}

}  // namespace

double dot(View x, View y) {
  return threaded_dot(x, y);
}
double dot(std::span<const float> x, std::span<const float> y) {
  return threaded_dot(x, y);
}
double norm(View x) {
  return std::sqrt(dot(x, x));
}

double largest_magnitude(View x) {
  std::array<double, 8> lanes{};
  std::size_t i = 0;
  for (; i + lanes.size() <= x.size(); i += lanes.size()) {
    for (std::size_t k = 0; k < lanes.size(); ++k) lanes[k] = std::max(lanes[k], std::abs(x[i + k]));
  }
  for (; i < x.size(); ++i) lanes[0] = std::max(lanes[0], std::abs(x[i]));
  return std::ranges::max(lanes);
}

void combine(double a, View x, double b, View y, Span out) {
  threaded_combine(a, x, b, y, out);
}

void combine(double a, std::span<const float> x, double b, std::span<const float> y, std::span<float> out) {
  threaded_combine(static_cast<float>(a), x, static_cast<float>(b), y, out);
}

void add(double a, View x, Span y) {
  if (a != 0) combine(a, x, 1, y, y);
}
void scale(double a, View x, Span out) {
  combine(a, x, 0, x, out);
}

double serial_dot(Index n, const double* x, const double* y) {
  return dot_kernel(n, x, y);
}
void serial_add(Index n, double a, const double* x, double* y) {
  combine_kernel(n, a, x, 1.0, y, y);
}

Vector noise(std::size_t size, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  Vector values(size);
  for (double& value : values)
    value = std::numbers::sqrt3 * (static_cast<double>(random() >> 11) * 0x1p-52 - 1);
  return values;
}

}  // namespace krysdp::linalg
