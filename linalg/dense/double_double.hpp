// Numbers of about 32 digits, as the unevaluated sum of two doubles (Dekker 1971). Files that use
// them are compiled without contraction of products and sums, which would undo the error terms.
#pragma once

#include <cmath>

#include "linalg/dense/vector.hpp"

namespace krysdp::linalg {

struct DoubleDouble {
  double high = 0, low = 0;
};

[[gnu::always_inline]] inline DoubleDouble exact_sum(double a, double b) {
  const double sum = a + b;
  const double part = sum - a;
  return {sum, (a - (sum - part)) + (b - part)};
}

[[gnu::always_inline]] inline DoubleDouble operator*(DoubleDouble a, DoubleDouble b) {
  const double product = a.high * b.high;
  return {product, std::fma(a.high, b.low, std::fma(a.low, b.high, std::fma(a.high, b.high, -product)))};
}

/// (high, low) += term. The error is 10⁻³² of the terms, and `low` may outgrow `high` until normalised().
[[gnu::always_inline]] inline void accumulate(double& high, double& low, DoubleDouble term) {
  const DoubleDouble sum = exact_sum(high, term.high);
  high = sum.high;
  low += sum.low + term.low;
}

[[gnu::always_inline]] inline DoubleDouble normalised(double high, double low) {
  return exact_sum(high, low);
}

/// One Newton step from the result in double precision.
inline DoubleDouble inverse_root(DoubleDouble a) {
  const double guess = 1 / std::sqrt(a.high);
  const DoubleDouble one = a * (DoubleDouble{guess} * DoubleDouble{guess});
  return normalised(guess, 0.5 * guess * ((1 - one.high) - one.low));
}

/// The two parts of many numbers, each in an array of its own so that loops vectorise.
struct DoubleDoubles {
  Vector high, low;

  void assign_zeros(Index size) {
    high.assign(size, 0.0);
    low.assign(size, 0.0);
  }
  [[nodiscard, gnu::always_inline]] DoubleDouble operator[](Index i) const {
    return normalised(high[i], low[i]);
  }
  [[gnu::always_inline]] void add(Index i, DoubleDouble term) { accumulate(high[i], low[i], term); }
  [[gnu::always_inline]] void set(Index i, DoubleDouble value) {
    high[i] = value.high;
    low[i] = value.low;
  }
};

/// y += factor × x, for n normalised numbers of x.
[[gnu::always_inline]] inline void add_multiple(Index n, DoubleDouble factor, const double* __restrict x_high,
                                                const double* __restrict x_low, double* __restrict y_high,
                                                double* __restrict y_low) {
  for (Index i = 0; i < n; ++i) accumulate(y_high[i], y_low[i], factor * DoubleDouble{x_high[i], x_low[i]});
}

}  // namespace krysdp::linalg
