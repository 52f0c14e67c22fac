#include "linalg/dense/tall.hpp"

#include <lapacke.h>

#include <algorithm>
#include <array>
#include <memory>

#include "linalg/dense/dense.hpp"
#include "linalg/dense/quad.hpp"
#include "linalg/runtime/parallel.hpp"

namespace krysdp::linalg {
namespace {

template <int kQuads>
[[gnu::always_inline]] inline void sum_rows(Index count, const Index* rows, const double* values, Index width,
                                            const double* v, double* out, bool adds) {
  Quad sums[kQuads] = {};  // NOLINT(*-avoid-c-arrays): a template argument would lose the alignment
  for (int q = 0; q < kQuads && adds; ++q) sums[q] = quads_at(out)[q];
  for (Index k = 0; k < count; ++k) {
    const Quad* row = quads_at(v + rows[k] * width);
    for (int q = 0; q < kQuads; ++q) sums[q] += values[k] * row[q];
  }
  for (int q = 0; q < kQuads; ++q) quads_at(out)[q] = sums[q];
}

KRYSDP_VECTORISED void multiply_rows(Index begin, Index end, const Index* starts, const Index* rows,
                                     const double* values, Index width, const double* v, double* out,
                                     bool adds) {
  for (Index i = begin; i < end; ++i) {
    const Index count = starts[i + 1] - starts[i];
    const Index* own = rows + starts[i];
    const double* factors = values + starts[i];
    Index j = 0;
    for (; j + 16 <= width; j += 16)
      sum_rows<4>(count, own, factors, width, v + j, out + i * width + j, adds);
    if (width - j == 12) sum_rows<3>(count, own, factors, width, v + j, out + i * width + j, adds);
    if (width - j == 8) sum_rows<2>(count, own, factors, width, v + j, out + i * width + j, adds);
    if (width - j == 4) sum_rows<1>(count, own, factors, width, v + j, out + i * width + j, adds);
  }
}

KRYSDP_VECTORISED void some_pair_products(std::span<const std::pair<std::int32_t, std::int32_t>> pairs,
                                          Index quads, const double* a, const double* b, double* out) {
  for (const auto& [i, j] : pairs) {
    Quad sums{};
    for (Index k = 0; k < quads; ++k)
      sums += quads_at(a)[i * quads + k] * quads_at(b)[j * quads + k] +
              quads_at(a)[j * quads + k] * quads_at(b)[i * quads + k];
    *out++ = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }
}

struct PairedRows {
  const Index *starts, *rows;
  Index last;  // of `rows`
  const double *values, *weights, *pairs;
  double scale;
};

// Gives kQuads quads of row i, from quad `first`.
template <int kQuads>
[[gnu::always_inline]] inline void sum_paired_rows(const PairedRows& m, Index i, Index quads, Index first,
                                                   double* out) {
  constexpr Index kAhead = 12;
  Quad sums[kQuads] = {};  // NOLINT(*-avoid-c-arrays): as in sum_rows
  const Quad* own = quads_at(m.pairs) + 2 * quads * i;
  for (Index k = m.starts[i]; k < m.starts[i + 1]; ++k) {
    const Quad* ahead = quads_at(m.pairs) + 2 * quads * m.rows[std::min(k + kAhead, m.last)];
    for (int q = 0; q < kQuads; ++q) __builtin_prefetch(ahead + 2 * q);
    const Quad* other = quads_at(m.pairs) + 2 * quads * m.rows[k];
    Quad dots{};
    for (Index q = 0; q < quads; ++q) dots += own[q] * other[quads + q] + own[quads + q] * other[q];
    const double factor = m.scale * m.weights[k] * ((dots[0] + dots[2]) + (dots[1] + dots[3]));
    for (int q = 0; q < kQuads; ++q)
      sums[q] += m.values[k] * other[quads + first + q] + factor * other[first + q];
  }
  for (int q = 0; q < kQuads; ++q) quads_at(out)[i * quads + first + q] = sums[q];
}

KRYSDP_VECTORISED void multiply_paired_rows(const PairedRows& m, Index begin, Index end, Index quads,
                                            double* out) {
  for (Index i = begin; i < end; ++i) {
    if (quads == 1) sum_paired_rows<1>(m, i, 1, 0, out);
    if (quads == 2) sum_paired_rows<2>(m, i, 2, 0, out);
    if (quads == 3) sum_paired_rows<3>(m, i, 3, 0, out);
    for (Index first = 0; quads >= 4 && first < quads; first += 4)
      sum_paired_rows<4>(m, i, quads, std::min(first, quads - 4), out);
  }
}

KRYSDP_VECTORISED void scale_some_rows(Index count, const double* weights, Index quads, const double* v,
                                       double* out) {
  for (Index i = 0; i < count; ++i) {
    for (Index k = i * quads; k < (i + 1) * quads; ++k) {
      quads_at(out)[k] = weights[i] * quads_at(v)[k];
    }
  }
}

KRYSDP_VECTORISED void project_some_rows(std::span<const Index> rows, Index quads, const double* q,
                                         double* v) {
  for (const Index i : rows) {
    const Quad* along = quads_at(q) + i * quads;
    Quad* row = quads_at(v) + i * quads;
    Quad sums{};
    for (Index k = 0; k < quads; ++k) sums += along[k] * row[k];
    const double part = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (Index k = 0; k < quads; ++k) row[k] -= part * along[k];
  }
}

using Column = SparseCholesky::Column;

// Twins are consecutive columns with the same rows below them. Taken together, they read those rows once.
bool are_twins(const Column& first, const Column& second) {
  return first.length == second.length + 1 && first.rows[1] == second.rows[0];
}

// `columns` are kCount twins, the first of which is column j.
template <Index kCount, Index kPanelQuads>
[[gnu::always_inline]] inline void sweep_down(const Column* columns, Index j, Quad* x) {
  Quad own[kCount][kPanelQuads];  // NOLINT(*-avoid-c-arrays): as in sum_rows
  std::array<const double*, kCount> values{};
  for (Index c = 0; c < kCount; ++c) {
    const double inverse = 1 / columns[c].values[0];
    values[c] = columns[c].values + (kCount - 1 - c);
    for (Index q = 0; q < kPanelQuads; ++q) {
      own[c][q] = x[(j + c) * kPanelQuads + q];
      if (c == 1) own[c][q] -= values[0][0] * own[0][q];
      x[(j + c) * kPanelQuads + q] = own[c][q] *= inverse;
    }
  }
  const Index* rows = columns[kCount - 1].rows;
  for (Index k = 1, length = columns[kCount - 1].length; k < length; ++k) {
    Quad* row = x + rows[k] * kPanelQuads;
    const double first = values[0][k];
    const double last = values[kCount - 1][k];
    for (Index q = 0; q < kPanelQuads; ++q) {
      Quad value = row[q] - first * own[0][q];
      if (kCount == 2) value -= last * own[kCount - 1][q];
      row[q] = value;
    }
  }
}

template <Index kCount, Index kPanelQuads>
[[gnu::always_inline]] inline void sweep_up(const Column* columns, Index j, Quad* x) {
  Quad own[kCount][kPanelQuads];  // NOLINT(*-avoid-c-arrays): likewise
  std::array<const double*, kCount> values{};
  for (Index c = 0; c < kCount; ++c) {
    values[c] = columns[c].values + (kCount - 1 - c);
    for (Index q = 0; q < kPanelQuads; ++q) own[c][q] = x[(j + c) * kPanelQuads + q];
  }
  const Index* rows = columns[kCount - 1].rows;
  for (Index k = columns[kCount - 1].length - 1; k > 0; --k) {
    for (Index q = 0; q < kPanelQuads; ++q) {
      const Quad known = x[rows[k] * kPanelQuads + q];
      for (Index c = 0; c < kCount; ++c) own[c][q] -= values[c][k] * known;
    }
  }
  for (Index c = kCount - 1; c >= 0; --c) {
    const double inverse = 1 / columns[c].values[0];
    for (Index q = 0; q < kPanelQuads; ++q) {
      if (c + 1 < kCount) own[c][q] -= values[0][0] * own[kCount - 1][q];
      x[(j + c) * kPanelQuads + q] = own[c][q] *= inverse;
    }
  }
}

template <Index kQuads>
[[gnu::always_inline]] inline void sweep(std::span<const Column> columns, Index top, double* panel) {
  constexpr Index kWidth = kQuads * kTallLanes;
  Quad* x = quads_at(panel);
  const Index n = std::ssize(columns);
  for (Index j = top; j < n; ++j) {
    if (std::all_of(panel + j * kWidth, panel + (j + 1) * kWidth, [](double v) { return v == 0; })) continue;
    const bool twins = j + 1 < n && are_twins(columns[j], columns[j + 1]);
    twins ? sweep_down<2, kQuads>(&columns[j], j, x) : sweep_down<1, kQuads>(&columns[j], j, x);
    j += twins ? 1 : 0;
  }
  for (Index j = n - 1; j >= top; --j) {
    const bool twins = j > top && are_twins(columns[j - 1], columns[j]);
    j -= twins ? 1 : 0;
    twins ? sweep_up<2, kQuads>(&columns[j], j, x) : sweep_up<1, kQuads>(&columns[j], j, x);
  }
}

KRYSDP_VECTORISED void sweep_panel(std::span<const Column> columns, Index top, Index width, double* panel) {
  if (width == 4) return sweep<1>(columns, top, panel);
  if (width == 8) return sweep<2>(columns, top, panel);
  if (width == 12) return sweep<3>(columns, top, panel);
  sweep<4>(columns, top, panel);
}

}  // namespace

Span panel_in(Vector& storage, Index order, Index width) {
  constexpr std::size_t kLine = 64;
  storage.resize(order * width + kLine / sizeof(double));
  void* first = storage.data();
  std::size_t room = storage.size() * sizeof(double);
  std::align(kLine, sizeof(double), first, room);
  return {static_cast<double*>(first), static_cast<std::size_t>(order * width)};
}

void solve_in_panel(const SparseCholesky& factor, Index top, Span x) {
  sweep_panel(factor.columns(), top, kPanelWidth, x.data());
}

void solve_tall(const SparseCholesky& factor, Index width, Span v) {
  const Index quads = width / kTallLanes;
  const Index parts =
      std::clamp<Index>(omp_get_max_threads(), (width + kPanelWidth - 1) / kPanelWidth, quads);
  for_tasks(parts, true, [&](Index part, int) {
    const Index first = quads * part / parts * kTallLanes;
    const Index own = quads * (part + 1) / parts * kTallLanes - first;
    Vector storage;
    const Span panel = panel_in(storage, factor.order(), own);
    const auto row = [&](Index j) { return &v[factor.permutation()[j] * width + first]; };
    for (Index j = 0; j < factor.order(); ++j) std::copy_n(row(j), own, &panel[j * own]);
    sweep_panel(factor.columns(), 0, own, panel.data());
    for (Index j = 0; j < factor.order(); ++j) std::copy_n(&panel[j * own], own, row(j));
  });
}

void orthonormalise_tall(Index width, Span v) {
  const auto k = static_cast<lapack_int>(width);
  const auto n = static_cast<lapack_int>(std::ssize(v) / width);
  Vector reflectors(width);
  Vector work(64 * width);
  if (LAPACKE_dgelqf_work(LAPACK_COL_MAJOR, k, n, v.data(), k, reflectors.data(), work.data(), 64 * k) != 0 ||
      LAPACKE_dorglq_work(LAPACK_COL_MAJOR, k, n, k, v.data(), k, reflectors.data(), work.data(), 64 * k) !=
          0) {
    throw NumericalError("a basis cannot be made orthonormal");
  }
}

void multiply_tall(const SparseMatrix& s, Index width, View v, Span out) {
  for_ranges(s.column_count(), s.nonzeros() * width / 4, [&](Index begin, Index end) {
    multiply_rows(begin, end, s.starts(), s.rows(), s.values(), width, v.data(), out.data(), false);
  });
}

void add_product_tall(const SparseMatrix& s, View values, Index width, View v, Span out) {
  for_ranges(s.column_count(), s.nonzeros() * width / 4, [&](Index begin, Index end) {
    multiply_rows(begin, end, s.starts(), s.rows(), values.data(), width, v.data(), out.data(), true);
  });
}

void pair_products(std::span<const std::pair<std::int32_t, std::int32_t>> pairs, Index width, View a, View b,
                   Span out) {
  for_ranges(std::ssize(pairs), std::ssize(pairs) * width, [&](Index begin, Index end) {
    some_pair_products(pairs.subspan(begin, end - begin), width / kTallLanes, a.data(), b.data(),
                       out.data() + begin);
  });
}

void multiply_with_pairs(const SparseMatrix& s, double scale, View weights, Index width, View q, View v,
                         Vector& storage, Span out) {
  const Index n = s.column_count();
  const Span pairs = panel_in(storage, n, 2 * width);
  for_ranges(n, n * width, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i)
      std::copy_n(&v[i * width], width, std::copy_n(&q[i * width], width, &pairs[2 * i * width]));
  });
  const PairedRows rows{s.starts(),   s.rows(), s.nonzeros() - 1, s.values(), weights.data(),
                        pairs.data(), scale};
  for_ranges(n, s.nonzeros() * width / 2, [&](Index begin, Index end) {
    multiply_paired_rows(rows, begin, end, width / kTallLanes, out.data());
  });
}

void scale_tall(View weights, Index width, View v, Span out) {
  for_ranges(std::ssize(weights), std::ssize(v), [&](Index begin, Index end) {
    scale_some_rows(end - begin, weights.data() + begin, width / kTallLanes, v.data() + begin * width,
                    out.data() + begin * width);
  });
}

void project_rows(std::span<const Index> rows, Index width, View q, Span v) {
  for_ranges(std::ssize(rows), std::ssize(rows) * width, [&](Index begin, Index end) {
    project_some_rows(rows.subspan(begin, end - begin), width / kTallLanes, q.data(), v.data());
  });
}

}  // namespace krysdp::linalg
