#include "linalg/factor/panel_cholesky.hpp"

#include <cblas.h>
#include <lapacke.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "linalg/dense/dense.hpp"
#include "linalg/runtime/machine.hpp"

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

}  // namespace

template <class Real>
PanelCholesky<Real>::PanelCholesky(Supernodes shape)
    : shape_(std::move(shape)),
      values_(std::make_unique_for_overwrite<Real[]>(shape_.size())),  // NOLINT(*-avoid-c-arrays)
      scratches_(most_threads()),
      solver_(shape_) {
  // A panel's columns lie far apart, so small pages would overrun the processor's table of them.
  advise_huge_pages(values_.get(), sizeof(Real) * shape_.size());
}

template <class Real>
double PanelCholesky<Real>::bytes(Index order) {
  return sizeof(Real) * static_cast<double>(order) * static_cast<double>(order + std::min(order, kWidth)) / 2;
}

template <class Real>
double PanelCholesky<Real>::bytes(const cholmod_factor& analysis) {
  const auto* firsts = static_cast<const Index*>(analysis.super);
  double total = sizeof(Real) * static_cast<double>(analysis.xsize);
  for (std::size_t node = 0; node < analysis.nsuper; ++node) {
    const Index width = firsts[node + 1] - firsts[node];
    total += bytes(width) - sizeof(Real) * static_cast<double>(width * width);
  }
  return total;
}

template <class Real>
bool PanelCholesky<Real>::factor(const Poll& poll) {
  return shape_.factor(*this, poll);
}

template <class Real>
void PanelCholesky<Real>::begin(const Panel& target, int thread) {
  std::vector<Index>& local = scratches_[thread].local;
  local.resize(shape_.order());
  for (Index i = 0; i < target.height; ++i) local[target.rows[i]] = i;
}

template <class Real>
void PanelCholesky<Real>::update(const Panel& target, const Supernodes::Update& update, int thread) {
  constexpr auto kSyrk = by_precision<Real>(cblas_ssyrk, cblas_dsyrk);
  constexpr auto kGemm = by_precision<Real>(cblas_sgemm, cblas_dgemm);
  constexpr int kLeastTriangle = 48;  // that is worth a call of its own
  auto& [local, places, product] = scratches_[thread];
  const Panel& source = shape_[update.source];
  const Index* rows = source.rows + update.begin;
  const auto height = static_cast<int>(source.height - update.begin);
  const auto width = static_cast<int>(update.end - update.begin);
  const auto subtract = [&](Real keep, Real* out, Index out_stride) {
    const Real* l = &values_[source.offset + update.begin];
    const auto [inner, stride, ld] = std::array{
        static_cast<int>(source.width), static_cast<int>(source.height), static_cast<int>(out_stride)};
    const int top = width >= kLeastTriangle ? width : 0;
    if (top > 0) kSyrk(CblasColMajor, CblasLower, CblasNoTrans, width, inner, -1, l, stride, keep, out, ld);
    if (top < height)
      kGemm(CblasColMajor, CblasNoTrans, CblasTrans, height - top, width, inner, -1, l + top, stride, l,
            stride, keep, out + top, ld);
  };
  Real* own = &values_[target.offset];
  if (local[rows[height - 1]] - local[rows[0]] == height - 1)
    return subtract(1, own + local[rows[0]] * (target.height + 1), target.height);
  if (std::ssize(product) < Index{height} * width) product.resize(Index{height} * width);
  subtract(0, product.data(), height);
  places.resize(height);
  for (Index i = 0; i < height; ++i) places[i] = local[rows[i]];
  for (Index j = 0; j < width; ++j) {
    Real* out = own + places[j] * target.height;
    for (Index i = j; i < height; ++i) out[places[i]] += product[i + j * height];
  }
}

// OpenBLAS does not test its pivots for NaN.
template <class Real>
bool PanelCholesky<Real>::finish(const Panel& target) {
  constexpr auto kPotrf = by_precision<Real>(LAPACKE_spotrf_work, LAPACKE_dpotrf_work);
  constexpr auto kTrsm = by_precision<Real>(cblas_strsm, cblas_dtrsm);
  const auto width = static_cast<int>(target.width);
  const auto height = static_cast<int>(target.height);
  Real* l = &values_[target.offset];
  if (kPotrf(LAPACK_COL_MAJOR, 'L', width, l, height) != 0) return false;
  kTrsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, height - width, width, 1, l, height,
        l + width, height);
  return std::isfinite(l[(target.width - 1) * (target.height + 1)]);
}

template <class Real>
void PanelCholesky<Real>::solve(Span x) const {
  solver_.forward(values_.get(), x.data());
  solver_.backward(values_.get(), x.data());
}

template class PanelCholesky<float>;
template class PanelCholesky<double>;

bool cholesky(Index n, double* a, const Poll& poll) {
  constexpr Index kQuickOrder = 2048;
  if (n <= kQuickOrder) return cholesky(n, a);
  PanelCholesky<double> panels(n);
  std::ranges::fill(panels.values(), 0.0);
  for (Index j = 0; j < n; ++j) std::copy_n(a + j * (n + 1), n - j, panels.column(j));
  if (!panels.factor(poll)) return false;
  for (Index j = 0; j < n; ++j) std::copy_n(panels.column(j), n - j, a + j * (n + 1));
  return true;
}

}  // namespace krysdp::linalg
