#include "krylov/spectral_filter.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/dense.hpp"
#include "linalg/work.hpp"

namespace krysdp::krylov {

using linalg::Index;
using linalg::plain;
using linalg::transposed;

namespace {

// How far from 0 or 1 the dropped part of Φ may be. Larger values begin to cost steps.
constexpr double kTruncation = 0.003;
// Added to Wᵢᵢ, as a share of its mean. A row of X that vanishes would otherwise be scaled up until it looks
// like part of X's range, which makes P − F nearly singular.
constexpr double kDiagonalFloor = 0.1;
constexpr float kRootTwo = std::numbers::sqrt2_v<float>;

// Single precision has few exponents, and subnormal numbers are very slow.
float flushed(double value) {
  return std::abs(value) < 1e-12 ? 0.0F : static_cast<float>(value);
}

KRYSDP_VECTORISED void multiply_entries(Index count, const float* weights, float* values) {
  for (Index i = 0; i < count; ++i) values[i] *= weights[i];
}

KRYSDP_VECTORISED void subtract_entries(Index count, const float* a, float factor, const float* b,
                                        float* out) {
  for (Index i = 0; i < count; ++i) out[i] = a[i] - factor * b[i];
}

}  // namespace

SpectralFilter::SpectralFilter(const linalg::BlockLayout& layout, const Packing& packing)
    : layout_(layout),
      packing_(packing),
      t_(layout.size()),
      q_(layout.size()),
      w_(layout.order()),
      tau_(layout.count()),
      single_q_(layout.size()),
      weights_(layout.size()),
      kept_(layout.count()),
      scratch_(layout, 1),
      single_scratch_(layout, 3) {}

void SpectralFilter::prepare(const linalg::ScalingMap& map, linalg::View x, linalg::View s) {
  damping_ = map.damping;
  layout_.for_each([&](Index block, int) {
    decompose(map, block);
    balance(block, x, s);
  });
  truncate(kTruncation);
}

void SpectralFilter::truncate(double threshold) {
  layout_.for_each([&](Index block, int) { truncate_block(block, threshold); });
  work_ = flops_ = 0;
  for (Index block = 0; block < layout_.count(); ++block) {
    if (layout_[block].diagonal) continue;
    const auto n = static_cast<double>(layout_[block].order);
    const double flops = 8 * n * n * static_cast<double>(kept_[block].count);
    flops_ += flops;
    work_ += 0.6 * flops * (1 + 40 / n) + 4 * linalg::work::kCall + 3 * linalg::work::kStream * n * n;
  }
}

void SpectralFilter::decompose(const linalg::ScalingMap& map, Index block) {
  const auto [n, diagonal, offset, first] = layout_[block];
  if (diagonal) {
    for (Index i = offset; i < offset + n; ++i) t_[i] = std::sqrt(map.left[i] * map.right[i]);
  } else if (damping_ > 0) {
    // A damped map is diagonal only in W's own eigenvectors, so d stays 1.
    std::fill_n(&t_[offset], n * n, 1.0);
    std::copy_n(&map.eigenvectors[offset], n * n, &q_[offset]);
    std::copy_n(&map.eigenvalues[first], n, &w_[first]);
  } else {
    double* d = &w_[first];
    for (Index i = 0; i < n; ++i) d[i] = map.left[offset + i * (n + 1)];
    const double floor = kDiagonalFloor * std::accumulate(d, d + n, 0.0) / static_cast<double>(n);
    for (Index i = 0; i < n; ++i) d[i] = std::sqrt(d[i] + floor);
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) {
        t_[offset + i + j * n] = d[i] * d[j];
        q_[offset + i + j * n] = map.left[offset + i + j * n] / (d[i] * d[j]);
      }
    }
    linalg::eigen(n, &q_[offset], &w_[first], true);
    for (Index i = first; i < first + n; ++i) w_[i] = std::max(w_[i], 0.0);
  }
}

void SpectralFilter::balance(Index block, linalg::View x, linalg::View s) {
  const linalg::Block& shape = layout_[block];
  if (shape.diagonal) return;
  double primal = 0;
  double dual = 0;
  for (Index i = shape.offset; i < shape.offset + shape.size(); ++i) {
    primal += (x[i] / t_[i]) * (x[i] / t_[i]);
    dual += (s[i] * t_[i]) * (s[i] * t_[i]);
  }
  tau_[block] = std::sqrt(primal / dual);
  const linalg::Span part = linalg::Span(t_).subspan(shape.offset, shape.size());
  linalg::scale(std::sqrt(tau_[block]), part, part);
}

void SpectralFilter::truncate_block(Index block, double threshold) {
  const auto [n, diagonal, offset, first] = layout_[block];
  if (diagonal) return;
  const double* w = &w_[first];
  const Index small =
      std::count_if(w, w + n, [&](double e) { return phi(tau_[block], e * e) > 1 - threshold; });
  const Index large = std::count_if(w, w + n, [&](double e) { return phi(tau_[block], e * e) < threshold; });
  const Index count = std::max<Index>(1, n - std::max(small, large));
  const Kept kept = kept_[block] = small >= large ? Kept{n - count, count, true} : Kept{0, count, false};
  std::transform(&q_[offset], &q_[offset] + n * n, &single_q_[offset], flushed);
  for (Index j = 0; j < count; ++j) {
    for (Index i = 0; i < n; ++i) {
      // The sum of the result and its transpose counts a pair of kept eigenvectors twice.
      const double share = i >= kept.first && i < kept.first + count ? 0.5 : 1;
      const double value = phi(tau_[block], w[i] * w[kept.first + j]);
      weights_[offset + i + j * n] = flushed(share * (kept.large ? 1 - value : -value));
    }
  }
}

void SpectralFilter::apply(linalg::Span v) {
  layout_.for_each([&](Index block, int thread) {
    const auto [n, diagonal, offset, first] = layout_[block];
    double* part = &v[offset];
    if (diagonal) {
      for (Index i = 0; i < n; ++i) part[i] *= 0.5;
      return;
    }
    linalg::congruence(n, transposed<double>(&q_[offset], n), part, part, scratch_(thread, 0));
    linalg::for_ranges(n, 4 * n * n, [&, n = n, w = &w_[first]](Index begin, Index end) {
      for (Index j = begin; j < end; ++j) {
        for (Index i = 0; i < n; ++i) part[i + j * n] *= phi(tau_[block], w[i] * w[j]);
      }
    });
    linalg::congruence(n, plain<double>(&q_[offset], n), part, part, scratch_(thread, 0));
  });
}

// With Qₖ the kept eigenvectors: Y = Q (weights ∘ (Qᵀ V Qₖ)), and the result is Y Qₖᵀ + Qₖ Yᵀ.
// The matrices are √2 times their values, which leaves only the diagonals to rescale.
void SpectralFilter::apply_block(Index block, int thread, const float* v, float* out) {
  const Index n = layout_[block].order;
  const Kept kept = kept_[block];
  const float* q = &single_q_[layout_[block].offset];
  float* full = single_scratch_(thread, 0);
  float* tall = single_scratch_(thread, 1);
  float* rotated = single_scratch_(thread, 2);
  const auto for_columns = [n](const auto& visit) {
    linalg::for_ranges((n + 1) / 2, n * n / 2, [&](Index begin, Index end) {
      for (Index j = begin; j < end; ++j) {  // a long column and a short one, for an even load
        visit(j, Packing::column_start(n, j));
        if (n - 1 - j != j) visit(n - 1 - j, Packing::column_start(n, n - 1 - j));
      }
    });
  };
  for_columns([&](Index j, Index start) {
    std::copy_n(v + start, n - j, full + j * (n + 1));
    full[j * (n + 1)] *= kRootTwo;
  });
  // The columns of Y are independent, so each thread takes its own through all three products.
  linalg::for_ranges(kept.count, n * kept.count, [&](Index begin, Index end) {
    const Index width = end - begin;
    linalg::multiply_by_lower(n, width, full, q + (kept.first + begin) * n, tall + begin * n);
    linalg::multiply(n, width, n, transposed(q, n), plain<float>(tall + begin * n, n), rotated + begin * n,
                     n);
    multiply_entries(n * width, &weights_[layout_[block].offset + begin * n], rotated + begin * n);
    linalg::multiply(n, width, n, plain(q, n), plain<float>(rotated + begin * n, n), tall + begin * n, n);
  });
  linalg::symmetric_outer(n, kept.count, tall, q + kept.first * n, full);
  for_columns([&](Index j, Index start) {
    full[j * (n + 1)] /= kRootTwo;
    subtract_entries(n - j, full + j * (n + 1), kept.large ? 1 : 0, v + start, out + start);
  });
}

void SpectralFilter::apply_negated(std::span<const float> v, std::span<float> out) {
  layout_.for_each([&](Index block, int thread) {
    const Index start = packing_.offset(block);
    if (layout_[block].diagonal) {
      const auto part = v.subspan(start, layout_[block].order);
      linalg::combine(-0.5, part, 0, part, out.subspan(start, part.size()));
    } else {
      apply_block(block, thread, &v[start], &out[start]);
    }
  });
}

double SpectralFilter::setup_work() const {
  return (linalg::work::kEigenProducts + 1) * layout_.product_work();
}

double SpectralFilter::exact_work() const {
  return 4 * layout_.product_work();
}

}  // namespace krysdp::krylov
