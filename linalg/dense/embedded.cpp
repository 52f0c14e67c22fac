#include "linalg/dense/embedded.hpp"

#include "linalg/dense/dense.hpp"

#include <lapacke.h>

#include <cmath>
#include <complex>
#include <vector>

#include "linalg/runtime/parallel.hpp"

namespace krysdp::linalg {
namespace {

// LAPACKE takes the complex numbers of C, which have the layout of std::complex.
struct ComplexArray {
  void* first;

  template <class Number>
  operator Number*() const {  // NOLINT(*-explicit-*)
    return static_cast<Number*>(first);
  }
};

}  // namespace

bool is_embedded(Index n, const double* v, double error) {
  const Index h = n / 2;
  for (Index j = 0; j < h; ++j) {
    for (Index i = 0; i < h; ++i) {
      if (std::abs(v[i + j * n] - v[h + i + (h + j) * n]) + std::abs(v[h + i + j * n] + v[i + (h + j) * n]) >
          error)
        return false;
    }
  }
  return n % 2 == 0;
}

template <class Real>
void add_turned(Index n, Real factor, Real* v) {
  const Index h = n / 2;
  for (Index j = 0; j < h; ++j) {
    for (Index i = j; i < h; ++i) {
      v[i + j * n] = v[h + i + (h + j) * n] = factor * (v[i + j * n] + v[h + i + (h + j) * n]);
      const Real imaginary = factor * (v[h + i + j * n] - v[h + j + i * n]);
      v[h + i + j * n] = imaginary;
      v[h + j + i * n] = -imaginary;
    }
  }
}
template void add_turned(Index, float, float*);
template void add_turned(Index, double, double*);

template <class Real>
void eigen_embedded(Index n, Real* v, Real* values) {
  const Index h = n / 2;
  std::vector<std::complex<Real>> z(h * h);
  for (Index j = 0; j < h; ++j) {
    for (Index i = j; i < h; ++i) z[i + j * h] = {v[i + j * n], i == j ? 0 : v[h + i + j * n]};
  }
  std::vector<std::complex<Real>> work(4160 + 128 * h + h * h);
  std::vector<Real> reals(1 + 5 * h + 2 * h * h);
  std::vector<lapack_int> integers(3 + 5 * h);
  const auto call = [&](const auto& heevd) {
    const auto size = [](const auto& array) { return static_cast<lapack_int>(array.size()); };
    return heevd(LAPACK_COL_MAJOR, 'V', 'L', static_cast<lapack_int>(h), ComplexArray{z.data()},
                 static_cast<lapack_int>(h), values, ComplexArray{work.data()}, size(work), reals.data(),
                 size(reals), integers.data(), size(integers));
  };
  lapack_int failure = 0;
  if constexpr (std::is_same_v<Real, float>) {
    failure = call(LAPACKE_cheevd_work);
  } else {
    failure = call(LAPACKE_zheevd_work);
  }
  if (failure != 0) throw NumericalError("an eigendecomposition did not converge");
  for (Index j = h - 1; j >= 0; --j) {
    values[2 * j] = values[2 * j + 1] = values[j];
    Real* pair = v + 2 * j * n;
    for (Index i = 0; i < h; ++i) {
      pair[i] = pair[n + h + i] = z[i + j * h].real();
      pair[h + i] = z[i + j * h].imag();
      pair[n + i] = -z[i + j * h].imag();
    }
  }
}
template void eigen_embedded(Index, float*, float*);
template void eigen_embedded(Index, double*, double*);

void nearest_embedded(Index n, double* v) {
  add_turned(n, 0.5, v);
  mirror_lower(n, v);
}

}  // namespace krysdp::linalg
