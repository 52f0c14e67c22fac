#include "linalg/tall.hpp"

#include <array>

#include "linalg/parallel.hpp"

namespace krysdp::linalg {
namespace {

using TallQuad = double __attribute__((vector_size(32), aligned(8), may_alias));

template <int kQuads>
[[gnu::always_inline]] inline void sum_rows(Index count, const Index* rows, const double* values, Index width,
                                            const double* v, double* out) {
  TallQuad sums[kQuads] = {};  // NOLINT(*-avoid-c-arrays): a template argument would lose the alignment
  for (Index k = 0; k < count; ++k) {
    const auto* row = reinterpret_cast<const TallQuad*>(v + rows[k] * width);
    for (int q = 0; q < kQuads; ++q) sums[q] += values[k] * row[q];
  }
  for (int q = 0; q < kQuads; ++q) reinterpret_cast<TallQuad*>(out)[q] = sums[q];
}

KRYSDP_VECTORISED void multiply_rows(Index begin, Index end, const Index* starts, const Index* rows,
                                     const double* values, Index width, const double* v, double* out) {
  for (Index i = begin; i < end; ++i) {
    const Index count = starts[i + 1] - starts[i];
    const Index* own = rows + starts[i];
    const double* factors = values + starts[i];
    Index j = 0;
    for (; j + 16 <= width; j += 16) sum_rows<4>(count, own, factors, width, v + j, out + i * width + j);
    if (width - j == 12) sum_rows<3>(count, own, factors, width, v + j, out + i * width + j);
    if (width - j == 8) sum_rows<2>(count, own, factors, width, v + j, out + i * width + j);
    if (width - j == 4) sum_rows<1>(count, own, factors, width, v + j, out + i * width + j);
  }
}

KRYSDP_VECTORISED void scale_some_rows(Index count, const double* weights, Index quads, const double* v,
                                       double* out) {
  for (Index i = 0; i < count; ++i) {
    for (Index k = i * quads; k < (i + 1) * quads; ++k) {
      reinterpret_cast<TallQuad*>(out)[k] = weights[i] * reinterpret_cast<const TallQuad*>(v)[k];
    }
  }
}

KRYSDP_VECTORISED void project_some_rows(std::span<const Index> rows, Index quads, const double* q,
                                         double* v) {
  for (const Index i : rows) {
    const auto* along = reinterpret_cast<const TallQuad*>(q) + i * quads;
    auto* row = reinterpret_cast<TallQuad*>(v) + i * quads;
    TallQuad sums{};
    for (Index k = 0; k < quads; ++k) sums += along[k] * row[k];
    const double part = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (Index k = 0; k < quads; ++k) row[k] -= part * along[k];
  }
}

}  // namespace

void multiply_tall(const SparseMatrix& s, Index width, View v, Span out) {
  for_ranges(s.column_count(), s.nonzeros() * width / 4, [&](Index begin, Index end) {
    multiply_rows(begin, end, s.starts(), s.rows(), s.values(), width, v.data(), out.data());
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
