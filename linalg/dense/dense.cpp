#include "linalg/dense/dense.hpp"

#include <cblas.h>
#include <lapacke.h>

#include <algorithm>
#include <cmath>
#include <memory>

namespace krysdp::linalg {
namespace {

// Up to this order, plain loops beat the cost of entering BLAS and LAPACK, which take a lock.
constexpr Index kSmallOrder = 12;
constexpr Index kTransposeTile = 16;

int narrow(Index n) {
  return static_cast<int>(n);
}
CBLAS_TRANSPOSE flag(bool transpose) {
  return transpose ? CblasTrans : CblasNoTrans;
}

template <class Real>
KRYSDP_VECTORISED void small_multiply(Index rows, Index columns, Index inner, Operand<Real> a,
                                      Operand<Real> b, Real* c, Index stride, Real keep) {
  const Index a_row = a.transposed ? a.stride : 1;
  const Index a_column = a.transposed ? 1 : a.stride;
  const Index b_row = b.transposed ? b.stride : 1;
  const Index b_column = b.transposed ? 1 : b.stride;
  for (Index j = 0; j < columns; ++j) {
    Real* __restrict out = c + j * stride;
    for (Index i = 0; i < rows; ++i) out[i] = keep == 0 ? 0 : keep * out[i];
    for (Index k = 0; k < inner; ++k) {
      const Real factor = b.data[k * b_row + j * b_column];
      for (Index i = 0; i < rows; ++i) out[i] += factor * a.data[i * a_row + k * a_column];
    }
  }
}

bool small_cholesky(Index n, double* a) {
  for (Index j = 0; j < n; ++j) {
    double* column = a + j * n;
    for (Index k = 0; k < j; ++k) {
      for (Index i = j; i < n; ++i) column[i] -= a[j + k * n] * a[i + k * n];
    }
    if (!(column[j] > 0)) return false;
    const double inverse = 1 / std::sqrt(column[j]);
    for (Index i = j; i < n; ++i) column[i] *= inverse;
  }
  return true;
}

// Calls visit(lower, upper) on each pair of mirrored entries, in tiles that stay in the cache.
template <class Visit>
void for_mirrored_pairs(Index n, double* a, const Visit& visit) {
  const Index tiles = (n + kTransposeTile - 1) / kTransposeTile;
  for_tasks(tiles, n * n > 2 * kThreadedLength, [&](Index tile, int) {
    const Index first = tile * kTransposeTile;
    const Index last = std::min(n, first + kTransposeTile);
    for (Index top = first; top < n; top += kTransposeTile) {
      const Index bottom = std::min(n, top + kTransposeTile);
      for (Index j = first; j < last; ++j) {
        for (Index i = std::max(top, j + 1); i < bottom; ++i) visit(a[i + j * n], a[j + i * n]);
      }
    }
  });
}

// OpenBLAS does not test its pivots for NaN.
bool factor_tile(Index n, double* a, Index stride) {
  return LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', narrow(n), a, narrow(stride)) == 0 &&
         std::isfinite(a[(n - 1) * (stride + 1)]);
}

}  // namespace

template <class Real>
void multiply(Index rows, Index columns, Index inner, Operand<Real> a, Operand<Real> b, Real* c, Index stride,
              Real keep) {
  if (std::max({rows, columns, inner}) <= kSmallOrder / 2) {
    small_multiply(rows, columns, inner, a, b, c, stride, keep);
  } else if constexpr (std::is_same_v<Real, float>) {
    cblas_sgemm(CblasColMajor, flag(a.transposed), flag(b.transposed), narrow(rows), narrow(columns),
                narrow(inner), 1, a.data, narrow(a.stride), b.data, narrow(b.stride), keep, c,
                narrow(stride));
  } else {
    cblas_dgemm(CblasColMajor, flag(a.transposed), flag(b.transposed), narrow(rows), narrow(columns),
                narrow(inner), 1, a.data, narrow(a.stride), b.data, narrow(b.stride), keep, c,
                narrow(stride));
  }
}
template void multiply(Index, Index, Index, Operand<float>, Operand<float>, float*, Index, float);
template void multiply(Index, Index, Index, Operand<double>, Operand<double>, double*, Index, double);

void multiply_symmetric(Index n, Index inner, Operand<double> a, Operand<double> b, double* c) {
  const Index width = n < 96 ? n : std::clamp<Index>(n / 64 * 8, 32, 192);
  for_tasks((n + width - 1) / width, true, [&](Index panel, int) {
    const Index first = panel * width;
    const Operand<double> rows{a.data + first * (a.transposed ? a.stride : 1), a.stride, a.transposed};
    const Operand<double> columns{b.data + first * (b.transposed ? 1 : b.stride), b.stride, b.transposed};
    multiply(n - first, std::min(width, n - first), inner, rows, columns, c + first * (n + 1), n);
  });
  mirror_lower(n, c);
}

void add_gram(Index n, Index k, double factor, const double* a, double* c) {
  cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, narrow(n), narrow(k), factor, a, narrow(n), 1, c,
              narrow(n));
}

void multiply_by_lower(Index n, Index k, const float* v, const float* b, float* c) {
  cblas_ssymm(CblasColMajor, CblasLeft, CblasLower, narrow(n), narrow(k), 1, v, narrow(n), b, narrow(n), 0, c,
              narrow(n));
}

void symmetric_outer(Index n, Index k, const float* a, const float* b, float* c) {
  cblas_ssyr2k(CblasColMajor, CblasLower, CblasNoTrans, narrow(n), narrow(k), 1, a, narrow(n), b, narrow(n),
               0, c, narrow(n));
}

void multiply_vector(Index n, const double* a, const double* x, double* y) {
  if (n <= kSmallOrder) {
    for (Index j = 0; j < n; ++j) y[j] = serial_dot(n, a + j * n, x);
    return;
  }
  cblas_dsymv(CblasColMajor, CblasLower, narrow(n), 1, a, narrow(n), x, 1, 0, y, 1);
}

void congruence(Index n, Operand<double> g, const double* v, double* out, double* scratch) {
  multiply(n, n, n, g, plain(v, n), scratch, n);
  multiply_symmetric(n, n, plain<double>(scratch, n), {g.data, g.stride, !g.transposed}, out);
}

void symmetrise(Index n, double* a) {
  for_mirrored_pairs(n, a, [](double& lower, double& upper) { lower = upper = 0.5 * (lower + upper); });
}

void mirror_lower(Index n, double* a) {
  for_mirrored_pairs(n, a, [](const double& lower, double& upper) { upper = lower; });
}

bool cholesky(Index n, double* a) {
  return n <= kSmallOrder ? small_cholesky(n, a) : factor_tile(n, a, n);
}

void invert_from_factor(Index n, const double* l, double* a) {
  if (n <= kSmallOrder) {
    std::fill_n(a, n * n, 0.0);
    for (Index j = 0; j < n; ++j) {
      a[j * (n + 1)] = 1;
      solve_with_factor(n, l, a + j * n);
    }
  } else {
    std::copy_n(l, n * n, a);
    if (LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'L', narrow(n), a, narrow(n)) != 0) {
      throw NumericalError("a Cholesky factor is singular");
    }
  }
  mirror_lower(n, a);
}

void solve_triangular(Index n, const double* l, bool transpose, double* x) {
  if (n > kSmallOrder) {
    cblas_dtrsv(CblasColMajor, CblasLower, flag(transpose), CblasNonUnit, narrow(n), l, narrow(n), x, 1);
  } else if (transpose) {
    for (Index j = n - 1; j >= 0; --j) {
      for (Index i = j + 1; i < n; ++i) x[j] -= l[i + j * n] * x[i];
      x[j] /= l[j * (n + 1)];
    }
  } else {
    for (Index j = 0; j < n; ++j) {
      x[j] /= l[j * (n + 1)];
      for (Index i = j + 1; i < n; ++i) x[i] -= l[i + j * n] * x[j];
    }
  }
}

void add_inverse_congruence(Index n, const double* l, Index columns, double* b, double* c, const Poll& poll) {
  constexpr Index kPanel = 192;
  for (Index end = columns; end > 0; end -= kPanel) {
    poll();
    const Index first = std::max<Index>(0, end - kPanel);
    Index top = n - 1;
    for (Index j = first; j < end; ++j) {
      top = std::find_if(b + j * n, b + j * n + top, [](double value) { return value != 0; }) - (b + j * n);
    }
    double* panel = b + top + first * n;
    cblas_dtrsm(CblasColMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, narrow(n - top),
                narrow(end - first), 1, l + top * (n + 1), narrow(n), panel, narrow(n));
    multiply(columns - first, end - first, n - top, transposed<double>(panel, n), plain<double>(panel, n),
             c + first * (columns + 1), columns, 1.0);
  }
}

void solve_with_factor(Index n, const double* l, double* x) {
  solve_triangular(n, l, false, x);
  solve_triangular(n, l, true, x);
}

void solve_from_right(Index n, const double* l, double* b) {
  for (const bool transpose : {true, false}) {
    cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, flag(transpose), CblasNonUnit, narrow(n), narrow(n), 1,
                l, narrow(n), b, narrow(n));
  }
}

void multiply_triangular(Index n, const double* l, double* b) {
  cblas_dtrmm(CblasColMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, narrow(n), narrow(n), 1, l,
              narrow(n), b, narrow(n));
}

void triangular_congruence(Index n, const double* l, double* a) {
  for (const bool right : {true, false}) {
    cblas_dtrmm(CblasColMajor, right ? CblasRight : CblasLeft, CblasLower, flag(!right), CblasNonUnit,
                narrow(n), narrow(n), 1, l, narrow(n), a, narrow(n));
  }
}

void eigen(Index n, double* a, double* values, bool with_vectors) {
  // LAPACK prints a complaint when it meets a NaN.
  if (!std::isfinite(serial_dot(n * n, a, a))) throw NumericalError("a matrix has overflowed");
  const Index length = (n > kSmallOrder ? 4160 : 1) + 128 * n + (with_vectors ? 2 * n * n : 0);
  const auto work = std::make_unique_for_overwrite<double[]>(length);  // NOLINT(*-avoid-c-arrays)
  std::vector<lapack_int> integers(3 + 5 * n);
  if (LAPACKE_dsyevd_work(LAPACK_COL_MAJOR, with_vectors ? 'V' : 'N', 'L', narrow(n), a, narrow(n), values,
                          work.get(), narrow(length), integers.data(), narrow(std::ssize(integers))) != 0) {
    throw NumericalError("an eigendecomposition did not converge");
  }
}

void eigen(Index n, float* a, float* values) {
  const Index length = 4160 + 128 * n + 2 * n * n;
  const auto work = std::make_unique_for_overwrite<float[]>(length);  // NOLINT(*-avoid-c-arrays)
  std::vector<lapack_int> integers(3 + 5 * n);
  if (LAPACKE_ssyevd_work(LAPACK_COL_MAJOR, 'V', 'L', narrow(n), a, narrow(n), values, work.get(),
                          narrow(length), integers.data(), narrow(std::ssize(integers))) != 0) {
    throw NumericalError("an eigendecomposition did not converge");
  }
}

void from_spectrum(Index n, const double* q, const double* values, double* a) {
  Vector scaled(n * n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) scaled[i + j * n] = values[j] * q[i + j * n];
  }
  multiply_symmetric(n, n, plain<double>(scaled.data(), n), transposed(q, n), a);
}

void square_root(Index n, double* a) {
  Vector copy(a, a + n * n);
  const bool definite = cholesky(n, copy.data());
  Vector values(n, 1.0);
  if (!definite) {
    copy.assign(a, a + n * n);
    eigen(n, copy.data(), values.data(), true);
  }
  for (Index k = 0; k < n; ++k) {
    const double root = std::sqrt(std::max(values[k], 0.0));
    for (Index i = 0; i < n; ++i) a[k + i * n] = definite && i < k ? 0 : root * copy[i + k * n];
  }
}

// With known = Q [U; 0], the new vectors are Q [U⁻ᵀ across; a root of what is left of own].
Vector extend_vectors(Index length, Index count, Vector known, Index added, const Vector& across,
                      Vector own) {
  Vector scales(count + 1);
  Vector work(64 * (length + 65));
  LAPACKE_dgeqrf_work(LAPACK_COL_MAJOR, narrow(length), narrow(count), known.data(), narrow(length),
                      scales.data(), work.data(), narrow(std::ssize(work)));
  Vector result(length * added);
  for (Index i = 0; i < count; ++i) {
    const double* u = &known[i * length];
    if (u[i] * u[i] <= 1e-16 * serial_dot(i, u, u)) continue;  // it depends on the earlier ones
    for (Index j = 0; j < added; ++j) {
      result[i + j * length] = (across[i + j * count] - serial_dot(i, u, &result[j * length])) / u[i];
    }
  }
  for (Index k = 0; k < added * added; ++k) {
    own[k] -= serial_dot(count, &result[k % added * length], &result[k / added * length]);
  }
  square_root(added, own.data());
  for (Index j = 0; j < added; ++j) std::copy_n(&own[j * added], added, &result[count + j * length]);
  LAPACKE_dormqr_work(LAPACK_COL_MAJOR, 'L', 'N', narrow(length), narrow(added), narrow(count), known.data(),
                      narrow(length), scales.data(), result.data(), narrow(length), work.data(),
                      narrow(std::ssize(work)));
  return result;
}

}  // namespace krysdp::linalg
