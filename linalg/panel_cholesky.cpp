#include "linalg/panel_cholesky.hpp"

#include <cblas.h>
#include <lapacke.h>

#include <algorithm>
#include <cmath>

#include "linalg/machine.hpp"

namespace krysdp::linalg {
namespace {

template <class Real, class Single, class Double>
constexpr auto by_precision(Single single, Double twice) {
  if constexpr (std::is_same_v<Real, float>) {
    return single;
  } else {
    return twice;
  }
}

// y −= A x, four columns to a pass.
template <class Real>
KRYSDP_VECTORISED void subtract_columns(Index rows, Index columns, const Real* a, Index stride,
                                        const double* x, double* y) {
  Index j = 0;
  for (; j + 4 <= columns; j += 4, a += 4 * stride) {
    const double x0 = x[j], x1 = x[j + 1], x2 = x[j + 2], x3 = x[j + 3];
#pragma omp simd
    for (Index i = 0; i < rows; ++i) {
      y[i] -= x0 * a[i] + x1 * a[i + stride] + x2 * a[i + 2 * stride] + x3 * a[i + 3 * stride];
    }
  }
  for (; j < columns; ++j, a += stride) {
    const double factor = x[j];
#pragma omp simd
    for (Index i = 0; i < rows; ++i) y[i] -= factor * a[i];
  }
}

// x −= Aᵀ y.
template <class Real>
KRYSDP_VECTORISED void subtract_dots(Index rows, Index columns, const Real* a, Index stride, const double* y,
                                     double* x) {
  Index j = 0;
  for (; j + 4 <= columns; j += 4, a += 4 * stride) {
    double s0 = 0, s1 = 0, s2 = 0, s3 = 0;
#pragma omp simd reduction(+ : s0, s1, s2, s3)
    for (Index i = 0; i < rows; ++i) {
      s0 += y[i] * a[i];
      s1 += y[i] * a[i + stride];
      s2 += y[i] * a[i + 2 * stride];
      s3 += y[i] * a[i + 3 * stride];
    }
    x[j] -= s0;
    x[j + 1] -= s1;
    x[j + 2] -= s2;
    x[j + 3] -= s3;
  }
  for (; j < columns; ++j, a += stride) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index i = 0; i < rows; ++i) sum += y[i] * a[i];
    x[j] -= sum;
  }
}

}  // namespace

template <class Real>
PanelCholesky<Real>::PanelCholesky(Index order) : order_(order) {
  for (Index first = 0; first < order; first += kWidth) {
    offsets_.push_back(offsets_.back() + (order - first) * std::min(kWidth, order - first));
  }
  values_ = std::make_unique_for_overwrite<Real[]>(offsets_.back());  // NOLINT(*-avoid-c-arrays)
  // A panel's columns lie far apart, so small pages would overrun the processor's table of them.
  advise_huge_pages(values_.get(), sizeof(Real) * offsets_.back());
}

template <class Real>
double PanelCholesky<Real>::bytes(Index order) {
  return sizeof(Real) * static_cast<double>(order) * static_cast<double>(order + std::min(order, kWidth)) / 2;
}

template <class Real>
bool PanelCholesky<Real>::factor(const Poll& poll) {
  constexpr auto kPotrf = by_precision<Real>(LAPACKE_spotrf_work, LAPACKE_dpotrf_work);
  constexpr auto kTrsm = by_precision<Real>(cblas_strsm, cblas_dtrsm);
  constexpr auto kSyrk = by_precision<Real>(cblas_ssyrk, cblas_dsyrk);
  constexpr auto kGemm = by_precision<Real>(cblas_sgemm, cblas_dgemm);
  const auto width = [&](Index first) { return static_cast<int>(std::min(kWidth, order_ - first)); };
  const auto height = [&](Index first) { return static_cast<int>(order_ - first); };
  // OpenBLAS does not test its pivots for NaN.
  const auto factor_panel = [&](Index k) {
    if (kPotrf(LAPACK_COL_MAJOR, 'L', width(k), entry(k, k), height(k)) != 0) return false;
    kTrsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, height(k) - width(k), width(k), 1,
          entry(k, k), height(k), entry(k, k) + width(k), height(k));
    return std::isfinite(*entry(k + width(k) - 1, k + width(k) - 1));
  };
  bool definite = order_ == 0 || factor_panel(0);
  for (Index k = 0; definite && k + kWidth < order_; k += kWidth) {
    poll();
    // The thread that updates the next panel also factors it, while the others go on updating.
    for_tasks((order_ - k - 1) / kWidth, true, [&](Index task, int) {
      const Index j = k + (task + 1) * kWidth;
      kSyrk(CblasColMajor, CblasLower, CblasNoTrans, width(j), width(k), -1, entry(j, k), height(k), 1,
            entry(j, j), height(j));
      kGemm(CblasColMajor, CblasNoTrans, CblasTrans, height(j) - width(j), width(j), width(k), -1,
            entry(j, k) + width(j), height(k), entry(j, k), height(k), 1, entry(j, j) + width(j), height(j));
      if (task == 0) definite = factor_panel(j);
    });
  }
  return definite;
}

template <class Real>
void PanelCholesky<Real>::solve(Span x) const {
  for (Index first = 0; first < order_; first += kWidth) {
    const Index end = std::min(order_, first + kWidth);
    for (Index j = first; j < end; ++j) {
      x[j] /= *entry(j, j);
      subtract_columns(end - j - 1, 1, entry(j, j) + 1, 0, &x[j], &x[j] + 1);
    }
    for_ranges(order_ - end, (order_ - end) * kWidth / 4, [&](Index top, Index bottom) {
      subtract_columns(bottom - top, end - first, entry(end + top, first), order_ - first, &x[first],
                       x.data() + end + top);
    });
  }
  for (Index first = (order_ - 1) / kWidth * kWidth; first >= 0 && order_ > 0; first -= kWidth) {
    const Index end = std::min(order_, first + kWidth);
    for_ranges(end - first, (order_ - end) * kWidth / 4, [&](Index left, Index right) {
      subtract_dots(order_ - end, right - left, entry(end, first + left), order_ - first, x.data() + end,
                    &x[first + left]);
    });
    for (Index j = end - 1; j >= first; --j) {
      subtract_dots(end - j - 1, 1, entry(j, j) + 1, 0, &x[j] + 1, &x[j]);
      x[j] /= *entry(j, j);
    }
  }
}

template class PanelCholesky<float>;
template class PanelCholesky<double>;

}  // namespace krysdp::linalg
