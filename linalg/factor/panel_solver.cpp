#include "linalg/factor/panel_solver.hpp"

#include <algorithm>
#include <utility>

namespace krysdp::linalg {
namespace {

// y −= A x, four columns to a pass.
template <class Real>
[[gnu::always_inline]] inline void subtract_columns(Index rows, Index columns, const Real* a, Index stride,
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
[[gnu::always_inline]] inline void subtract_dots(Index rows, Index columns, const Real* a, Index stride,
                                                 const double* y, double* x) {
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

template <class Real>
KRYSDP_VECTORISED void forward_rows(Index rows, Index columns, const Real* a, Index stride, const double* x,
                                    double* y) {
  subtract_columns(rows, columns, a, stride, x, y);
}

template <class Real>
KRYSDP_VECTORISED void backward_columns(Index rows, Index columns, const Real* a, Index stride,
                                        const double* y, double* x) {
  subtract_dots(rows, columns, a, stride, y, x);
}

template <class Real>
KRYSDP_VECTORISED void forward_triangle(Index n, const Real* l, Index stride, double* x) {
  for (Index first = 0; first < n; first += 4) {
    const Index end = std::min(n, first + 4);
    for (Index j = first; j < end; ++j) {
      x[j] /= l[j * (stride + 1)];
      for (Index i = j + 1; i < end; ++i) x[i] -= l[i + j * stride] * x[j];
    }
    subtract_columns(n - end, end - first, l + end + first * stride, stride, x + first, x + end);
  }
}

template <class Real>
KRYSDP_VECTORISED void backward_triangle(Index n, const Real* l, Index stride, double* x) {
  for (Index end = n; end > 0; end -= 4) {
    const Index first = std::max<Index>(0, end - 4);
    subtract_dots(n - end, end - first, l + end + first * stride, stride, x + end, x + first);
    for (Index j = end - 1; j >= first; --j) {
      for (Index i = j + 1; i < end; ++i) x[j] -= l[i + j * stride] * x[i];
      x[j] /= l[j * (stride + 1)];
    }
  }
}

template <class Real>
void forward_panel(const Supernodes::Panel& panel, const Real* values, double* x, double* trunk,
                   double* below) {
  const Index width = panel.width;
  const Index count = panel.height - width;
  const Real* l = values + panel.offset;
  forward_triangle(width, l, panel.height, x + panel.first);
  for_ranges(count, count * width / 4, [&](Index top, Index bottom) {
    std::fill(below + top, below + bottom, 0.0);
    forward_rows(bottom - top, width, l + width + top, panel.height, x + panel.first, below + top);
    for (Index i = top; i < bottom; ++i)
      (width + i < panel.inner ? x : trunk)[panel.rows[width + i]] += below[i];
  });
}

template <class Real>
void backward_panel(const Supernodes::Panel& panel, const Real* values, double* x, double* below) {
  const Index width = panel.width;
  const Index count = panel.height - width;
  const Real* l = values + panel.offset;
  for (Index i = 0; i < count; ++i) below[i] = x[panel.rows[width + i]];
  for_ranges(width, count * width / 4, [&](Index left, Index right) {
    backward_columns(count, right - left, l + width + left * panel.height, panel.height, below,
                     x + panel.first + left);
  });
  backward_triangle(width, l, panel.height, x + panel.first);
}

}  // namespace

PanelSolver::PanelSolver(const Supernodes& shape) : shape_(shape), scratches_(shape.branches().size()) {
  for (std::size_t k = 0; k < scratches_.size(); ++k) {
    if (k == 0 || !shape.branches()[k].empty())
      scratches_[k] = {Vector(shape.order()), Vector(k > 0 ? shape.order() : 0)};
  }
}

template <class Real>
void PanelSolver::forward(const Real* values, double* x) const {
  const auto& branches = shape_.branches();
  for_tasks(std::ssize(branches), shape_.size() > 4 * kThreadedLength, [&](Index k, int) {
    Scratch& own = scratches_[k];
    for (const Index p : branches[k])
      forward_panel(shape_[p], values, x, k == 0 ? x : own.trunk.data(), own.below.data());
  });
  for (const Index p : shape_.trunk()) {
    const Supernodes::Panel& panel = shape_[p];
    for (Scratch& other : scratches_) {
      for (Index j = panel.first; !other.trunk.empty() && j < panel.first + panel.width; ++j)
        x[j] += std::exchange(other.trunk[j], 0.0);
    }
    forward_panel(panel, values, x, x, scratches_.front().below.data());
  }
}

template <class Real>
void PanelSolver::backward(const Real* values, double* x) const {
  const auto go_back = [&](const std::vector<Index>& panels, Scratch& scratch) {
    for (auto p = panels.rbegin(); p != panels.rend(); ++p)
      backward_panel(shape_[*p], values, x, scratch.below.data());
  };
  go_back(shape_.trunk(), scratches_.front());
  for_tasks(std::ssize(scratches_), shape_.size() > 4 * kThreadedLength,
            [&](Index k, int) { go_back(shape_.branches()[k], scratches_[k]); });
}

template void PanelSolver::forward(const float*, double*) const;
template void PanelSolver::forward(const double*, double*) const;
template void PanelSolver::backward(const float*, double*) const;
template void PanelSolver::backward(const double*, double*) const;

}  // namespace krysdp::linalg
