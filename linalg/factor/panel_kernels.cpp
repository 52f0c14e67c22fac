#include "linalg/factor/panel_kernels.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>
#include <numeric>

#include "linalg/dense/quad.hpp"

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
  [[gnu::always_inline]] void add(double factor, const Lanes& source) {
    a += factor * source.a;
    b += factor * source.b;
    c += factor * source.c;
    d += factor * source.d;
  }
  [[gnu::always_inline]] static Lanes of(const double* source) {
    const Quad* quads = quads_at(source);
    return {quads[0], quads[1], quads[2], quads[3]};
  }
  [[gnu::always_inline]] void store(double* target) const { store(1, target); }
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

[[gnu::always_inline]] inline Lanes times_column(const double* panel,
                                                 std::span<const SparseColumns::Entry> column) {
  Lanes sum;
  for (const auto [row, value] : column) sum.add(value, panel + row * kPanelRows);
  return sum;
}

KRYSDP_VECTORISED void multiply_panel(Index n, Index top, const double* p, const SparseColumns& v,
                                      bool transpose, double* panel, double* out) {
  const Index height = std::min(kPanelRows, n - top);
  for (Index j = 0; j < n; ++j) copy_rows(height, p + top + j * n, panel + j * kPanelRows);
  std::array<double, kPanelRows> result{};
  for (Index j = 0; j < n; ++j) {
    times_column(panel, v.column(j)).store(result.data());
    if (transpose) {
      for (Index i = 0; i < height; ++i) out[j + (top + i) * n] = result[i];
    } else {
      copy_rows(height, result.data(), out + top + j * n);
    }
  }
}

// Columns j and j + 1 have the same rows below them. Taken together, they need half the loads and stores.
bool is_pair(const std::vector<FactorColumn>& columns, Index j) {
  return columns[j].length > 1 && columns[j].rows[1] == j + 1 &&
         columns[j].length == columns[j + 1].length + 1;
}

KRYSDP_VECTORISED void forward_lanes(const std::vector<FactorColumn>& columns, double* panel) {
  for (Index j = 0; j < std::ssize(columns); ++j) {
    const auto [rows, values, length] = columns[j];
    double* own = panel + j * kPanelRows;
    Lanes first;
    first.add(1 / values[0], own);
    first.store(own);
    if (!is_pair(columns, j)) {
      for (Index k = 1; k < length; ++k) {
        Lanes target = Lanes::of(panel + rows[k] * kPanelRows);
        target.add(-values[k], first);
        target.store(panel + rows[k] * kPanelRows);
      }
      continue;
    }
    const double* next = columns[++j].values;
    Lanes second;
    second.add(1 / next[0], own + kPanelRows);
    second.add(-values[1] / next[0], first);
    second.store(own + kPanelRows);
    for (Index k = 2; k < length; ++k) {
      Lanes target = Lanes::of(panel + rows[k] * kPanelRows);
      target.add(-values[k], first);
      target.add(-next[k - 1], second);
      target.store(panel + rows[k] * kPanelRows);
    }
  }
}

KRYSDP_VECTORISED void backward_lanes(const std::vector<FactorColumn>& columns, double* panel) {
  for (Index j = std::ssize(columns) - 1; j >= 0; --j) {
    const auto [rows, values, length] = columns[j];
    double* own = panel + j * kPanelRows;
    Lanes second = Lanes::of(own);
    if (j == 0 || !is_pair(columns, j - 1)) {
      for (Index k = length - 1; k > 0; --k) second.add(-values[k], panel + rows[k] * kPanelRows);
      second.store(1 / values[0], own);
      continue;
    }
    const double* before = columns[--j].values;
    Lanes first = Lanes::of(own - kPanelRows);
    for (Index k = length - 1; k > 0; --k) {
      const Lanes source = Lanes::of(panel + rows[k] * kPanelRows);
      second.add(-values[k], source);
      first.add(-before[k + 1], source);
    }
    second.store(1 / values[0], own);
    first.add(-before[1] / values[0], second);
    first.store(1 / before[0], own - kPanelRows);
  }
}

// The rows of `out` from `top` are those of P V A⁻¹. The second panel has the factor's order.
KRYSDP_VECTORISED void sandwich_panel(const SparseCholesky& factor, Index top, const double* p,
                                      const SparseColumns& v, double* panel, double* out) {
  const Index n = factor.order();
  const Index height = std::min(kPanelRows, n - top);
  const Index* source = factor.permutation();
  double* product = panel + n * kPanelRows;
  if (height < kPanelRows) std::fill_n(panel, n * kPanelRows, 0.0);
  for (Index j = 0; j < n; ++j) copy_rows(height, p + top + j * n, panel + j * kPanelRows);
  for (Index j = 0; j < n; ++j) times_column(panel, v.column(source[j])).store(product + j * kPanelRows);
  solve_lanes(factor, product);
  for (Index j = 0; j < n; ++j) copy_rows(height, product + j * kPanelRows, out + top + source[j] * n);
}

KRYSDP_VECTORISED void solve_panel(const SparseCholesky& factor, Index top, double* panel, double* b) {
  const Index n = factor.order();
  const Index height = std::min(kPanelRows, n - top);
  const Index* source = factor.permutation();
  if (height < kPanelRows) std::fill_n(panel, n * kPanelRows, 0.0);
  for (Index j = 0; j < n; ++j) copy_rows(height, b + top + source[j] * n, panel + j * kPanelRows);
  solve_lanes(factor, panel);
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
  forward_lanes(factor.columns(), panel);
  backward_lanes(factor.columns(), panel);
}

void multiply_lanes(const SparseMatrix& matrix, Index column, const double* panel, double* out) {
  const Index begin = matrix.begin(column);
  gather_lanes(matrix.length(column), matrix.rows() + begin, matrix.values() + begin, panel, out);
}

Index SparseColumns::capacity(Index n) {
  return n * n / 6;
}

// Runs of zeros are passed over a cache line at a time.
bool SparseColumns::assign(Index n, const double* matrix) {
  constexpr Index kLine = 8;
  columns_.resize(std::max<Index>(n, std::ssize(columns_)));
  std::atomic<Index> count = 0;
  for_tasks(n, n * n > 4 * kThreadedLength, [&](Index j, int) {
    if (count > capacity(n)) return;
    const double* column = matrix + j * n;
    columns_[j].clear();
    for (Index first = 0; first < n; first += kLine) {
      std::array<std::uint64_t, kLine> bits;
      if (first + kLine <= n) {
        std::memcpy(bits.data(), column + first, sizeof bits);
        if (std::reduce(bits.begin(), bits.end(), std::uint64_t{0}, std::bit_or{}) << 1 == 0) continue;
      }
      for (Index i = first; i < std::min(n, first + kLine); ++i) {
        if (column[i] != 0) columns_[j].push_back({i, column[i]});
      }
    }
    count += std::ssize(columns_[j]);
  });
  return count <= capacity(n);
}

void SparseColumns::multiply_transposed(Index n, const double* x, double* y) const {
  for (Index j = 0; j < n; ++j) {
    double sum = 0;
    for (const auto [row, value] : columns_[j]) sum += value * x[row];
    y[j] = sum;
  }
}

PanelKernels::PanelKernels(Index largest_order)
    : panels_(most_threads(), Vector(2 * largest_order * kPanelRows)) {}

bool PanelKernels::multiply(Index n, const double* p, const double* v, bool transpose, double* out) {
  if (n < kSmallestOrder || !sparse_.assign(n, v)) return false;
  for_tasks(panel_count(n), true, [&](Index panel, int thread) {
    multiply_panel(n, panel * kPanelRows, p, sparse_, transpose, panels_[thread].data(), out);
  });
  return true;
}

bool PanelKernels::multiply_and_solve(const double* p, const double* v, const SparseCholesky& factor,
                                      double* out) {
  if (!sparse_.assign(factor.order(), v)) return false;
  for_tasks(panel_count(factor.order()), true, [&](Index panel, int thread) {
    sandwich_panel(factor, panel * kPanelRows, p, sparse_, panels_[thread].data(), out);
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
