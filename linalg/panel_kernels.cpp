#include "linalg/panel_kernels.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "linalg/quad.hpp"

namespace krysdp::linalg {
namespace {

// One column of a panel, in four vector registers.
struct Lanes {
  Quad a{}, b{}, c{}, d{};

  [[gnu::always_inline]] void add(double factor, const double* source) {
    const Quad* quads = quads_at(source);
    a += factor * quads[0];
    b += factor * quads[1];
    c += factor * quads[2];
    d += factor * quads[3];
  }
  [[gnu::always_inline]] void store(double factor, double* target) const {
    Quad* quads = quads_at(target);
    quads[0] = factor * a;
    quads[1] = factor * b;
    quads[2] = factor * c;
    quads[3] = factor * d;
  }
};

[[gnu::always_inline]] inline void copy_rows(Index height, const double* source, double* target) {
  if (height == kPanelRows) {
    std::memcpy(target, source, sizeof(double) * kPanelRows);
  } else {
    std::copy_n(source, height, target);
  }
}

KRYSDP_VECTORISED void multiply_panel(Index n, Index top, const double* p, const Index* starts,
                                      const Index* rows, const double* values, bool transpose, double* panel,
                                      double* out) {
  const Index height = std::min(kPanelRows, n - top);
  for (Index j = 0; j < n; ++j) copy_rows(height, p + top + j * n, panel + j * kPanelRows);
  std::array<double, kPanelRows> result{};
  for (Index j = 0; j < n; ++j) {
    Lanes sum;
    for (Index k = starts[j]; k < starts[j + 1]; ++k) sum.add(values[k], panel + rows[k] * kPanelRows);
    sum.store(1, result.data());
    if (transpose) {
      for (Index i = 0; i < height; ++i) out[j + (top + i) * n] = result[i];
    } else {
      copy_rows(height, result.data(), out + top + j * n);
    }
  }
}

KRYSDP_VECTORISED void solve_permuted(const SparseCholesky& factor, double* panel) {
  const Index n = factor.order();
  for (Index j = 0; j < n; ++j) {
    const auto [rows, values, length] = factor.columns()[j];
    Lanes pivot;
    pivot.add(1 / values[0], panel + j * kPanelRows);
    pivot.store(1, panel + j * kPanelRows);
    for (Index k = 1; k < length; ++k) {
      Quad* target = quads_at(panel + rows[k] * kPanelRows);
      const double value = values[k];
      target[0] -= value * pivot.a;
      target[1] -= value * pivot.b;
      target[2] -= value * pivot.c;
      target[3] -= value * pivot.d;
    }
  }
  for (Index j = n - 1; j >= 0; --j) {
    const auto [rows, values, length] = factor.columns()[j];
    Lanes sum;
    sum.add(1, panel + j * kPanelRows);
    for (Index k = 1; k < length; ++k) sum.add(-values[k], panel + rows[k] * kPanelRows);
    sum.store(1 / values[0], panel + j * kPanelRows);
  }
}

KRYSDP_VECTORISED void solve_panel(const SparseCholesky& factor, Index top, double* panel, double* b) {
  const Index n = factor.order();
  const Index height = std::min(kPanelRows, n - top);
  const Index* source = factor.permutation();
  if (height < kPanelRows) std::fill_n(panel, n * kPanelRows, 0.0);
  for (Index j = 0; j < n; ++j) copy_rows(height, b + top + source[j] * n, panel + j * kPanelRows);
  solve_permuted(factor, panel);
  for (Index j = 0; j < n; ++j) copy_rows(height, panel + j * kPanelRows, b + top + source[j] * n);
}

KRYSDP_VECTORISED void gather_lanes(Index count, const Index* rows, const double* values, const double* panel,
                                    double* out) {
  Lanes sum;
  for (Index k = 0; k < count; ++k) sum.add(values[k], panel + rows[k] * kPanelRows);
  sum.store(1, out);
}

Index panel_count(Index n) {
  return (n + kPanelRows - 1) / kPanelRows;
}

}  // namespace

void solve_lanes(const SparseCholesky& factor, double* panel) {
  solve_permuted(factor, panel);
}

void multiply_lanes(const SparseMatrix& matrix, Index column, const double* panel, double* out) {
  const Index begin = matrix.begin(column);
  gather_lanes(matrix.length(column), matrix.rows() + begin, matrix.values() + begin, panel, out);
}

SparseColumns::SparseColumns(Index largest_order)
    : starts_(largest_order + 1), rows_(capacity(largest_order) + largest_order), values_(rows_.size()) {}

Index SparseColumns::capacity(Index n) {
  return n * n / 6;
}

bool SparseColumns::assign(Index n, const double* matrix) {
  Index count = 0;
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) {
      if (matrix[i + j * n] == 0) continue;
      rows_[count] = i;
      values_[count++] = matrix[i + j * n];
    }
    starts_[j + 1] = count;
    if (count > capacity(n)) return false;
  }
  return true;
}

void SparseColumns::multiply_transposed(Index n, const double* x, double* y) const {
  for (Index j = 0; j < n; ++j) {
    double sum = 0;
    for (Index k = starts_[j]; k < starts_[j + 1]; ++k) sum += values_[k] * x[rows_[k]];
    y[j] = sum;
  }
}

PanelKernels::PanelKernels(Index largest_order)
    : sparse_(largest_order), panels_(most_threads(), Vector(largest_order * kPanelRows)) {}

bool PanelKernels::multiply(Index n, const double* p, const double* v, bool transpose, double* out) {
  if (n < kSmallestOrder || !sparse_.assign(n, v)) return false;
  for_tasks(panel_count(n), true, [&](Index panel, int thread) {
    multiply_panel(n, panel * kPanelRows, p, sparse_.starts_.data(), sparse_.rows_.data(),
                   sparse_.values_.data(), transpose, panels_[thread].data(), out);
  });
  return true;
}

void PanelKernels::solve_from_right(const SparseCholesky& factor, double* b) {
  for_tasks(panel_count(factor.order()), true, [&](Index panel, int thread) {
    solve_panel(factor, panel * kPanelRows, panels_[thread].data(), b);
  });
}

void sample_product(Index n, const double* t, const double* q, std::span<const Position> positions,
                    double* out) {
  for_ranges(std::ssize(positions), n * std::ssize(positions), [&](Index begin, Index end) {
    for (Index p = begin; p < end; ++p) {
      const Index i = positions[p].row;
      const Index j = positions[p].column;
      const double first = serial_dot(n, t + i * n, q + j * n);
      out[i + j * n] = i == j ? first : 0.5 * (first + serial_dot(n, t + j * n, q + i * n));
    }
  });
}

}  // namespace krysdp::linalg
