#include "linalg/schur/extended_schur.hpp"

#include <algorithm>

#include "linalg/dense/dense.hpp"

namespace krysdp::linalg {
namespace {

// Column j of B Σ Bᵀ from row j down. `rows` is Bᵀ.
KRYSDP_VECTORISED void add_vector_share(Index j, const SparseMatrix& b, const SparseMatrix& rows,
                                        View weights, DoubleDoubles& column) {
  for (Index e = rows.begin(j); e < rows.end(j); ++e) {
    const Index c = rows.rows()[e];
    const DoubleDouble factor = DoubleDouble{weights[c]} * DoubleDouble{rows.values()[e]};
    for (Index k = b.end(c) - 1; k >= b.begin(c) && b.rows()[k] >= j; --k)
      column.add(b.rows()[k], factor * DoubleDouble{b.values()[k]});
  }
}

}  // namespace

ExtendedSchur::ExtendedSchur(const ConstraintMap& constraints, const SchurAssembler& assembler)
    : constraints_(constraints),
      layout_(constraints.lifted_layout()),
      assembler_(assembler),
      shares_(constraints.count()) {
  const BlockLayout& layout = constraints.layout();
  std::vector<std::vector<SchurPart>> by_block(layout.count());
  for (Index row = 0; row < constraints.count(); ++row) {
    constraints.for_parts(assembler.order()[row], [&](Index block, const ConstraintPart& part) {
      if (layout[block].stride > 0) by_block[block].push_back({row, part});
    });
  }
  for (Index block = 0; block < layout.count(); ++block) {
    for (const auto& [row, a] : by_block[block]) {
      shares_[row].push_back(std::ssize(parts_));
      parts_.push_back({row, block, std::ssize(terms_), std::ssize(terms_) + std::ssize(a.places)});
      for (std::size_t k = 0; k < a.places.size(); ++k) {
        const Position& position = a.support[a.places[k]];
        terms_.push_back({position.row, position.column, a.values[k] / position.weight()});
      }
    }
    block_ends_.push_back(std::ssize(parts_));
  }
}

// W = G Gᵀ, where G has `inner` columns. In a frame, it is Uᵀ times the root.
KRYSDP_WIDE void ExtendedSchur::multiply_roots(Index block, Index inner, const double* root) {
  const Block& shape = layout_[block];
  const Index n = shape.order;
  const Vector zeros(n);
  for (Index j = 0; j < n; ++j) {
    for (Index k = 0; k < inner; ++k) {
      add_multiple(n - j, {root[j + k * n]}, root + j + k * n, zeros.data(), &w_.high[shape.at(j, j)],
                   &w_.low[shape.at(j, j)]);
    }
    for (Index i = j; i < n; ++i) {
      const DoubleDouble value = w_[shape.at(i, j)];
      w_.set(shape.at(i, j), value);
      w_.set(shape.at(j, i), value);
    }
  }
}

// The columns of W A that are not zero, and which they are.
KRYSDP_WIDE void ExtendedSchur::multiply_left(const Part& part, Scratch& scratch) const {
  const Block& shape = layout_[part.block];
  const Index n = shape.order;
  const std::span<const Term> terms(&terms_[part.begin], part.end - part.begin);
  std::vector<Index>& touched = scratch.touched;
  touched.clear();
  for (const Term& term : terms) touched.insert(touched.end(), {term.row, term.column});
  std::ranges::sort(touched);
  touched.erase(std::unique(touched.begin(), touched.end()), touched.end());
  DoubleDoubles& left = scratch.left;
  left.assign_zeros(n * std::ssize(touched));
  for (const auto [row, column, value] : terms) {
    for (int side = 0; side < (row == column ? 1 : 2); ++side) {
      const Index to = n * (std::ranges::lower_bound(touched, side == 0 ? column : row) - touched.begin());
      const Index from = shape.at(0, side == 0 ? row : column);
      add_multiple(n, {value}, &w_.high[from], &w_.low[from], &left.high[to], &left.low[to]);
    }
  }
  for (Index i = 0; i < std::ssize(left.high); ++i) left.set(i, left[i]);
}

// W A W is formed whole, or only at the entries that the later parts read.
KRYSDP_WIDE void ExtendedSchur::add_matrix_share(Index part, Scratch& scratch) const {
  const Block& shape = layout_[parts_[part].block];
  const Index n = shape.order;
  const std::span<const Part> later(&parts_[part], block_ends_[parts_[part].block] - part);
  multiply_left(parts_[part], scratch);
  const auto& [column, left, image, touched] = scratch;
  const bool whole = 8 * (later.back().end - later.front().begin) > n * n;
  if (whole) scratch.image.assign_zeros(n * n);
  for (Index j = 0; whole && j < n; ++j) {
    for (Index t = 0; t < std::ssize(touched); ++t) {
      add_multiple(n - j, w_[shape.at(touched[t], j)], &left.high[j + t * n], &left.low[j + t * n],
                   &scratch.image.high[j * (n + 1)], &scratch.image.low[j * (n + 1)]);
    }
  }
  for (const Part& other : later) {
    DoubleDouble total;
    for (const auto [i, j, value] : std::span(&terms_[other.begin], other.end - other.begin)) {
      DoubleDouble entry = whole ? DoubleDouble{image.high[i + j * n], image.low[i + j * n]} : DoubleDouble{};
      for (Index t = 0; !whole && t < std::ssize(touched); ++t) {
        const Index at = shape.at(touched[t], j);
        accumulate(
            entry.high, entry.low,
            DoubleDouble{left.high[i + t * n], left.low[i + t * n]} * DoubleDouble{w_.high[at], w_.low[at]});
      }
      accumulate(total.high, total.low, DoubleDouble{i == j ? value : 2 * value} * entry);
    }
    scratch.column.add(other.row, total);
  }
}

void ExtendedSchur::assemble(const ScalingMap& map, SparseMatrix& matrix, Span low, const Poll& poll) {
  constexpr Index kColumnsBetweenPolls = 256;
  const BlockLayout& layout = layout_;
  const Index m = constraints_.count();
  w_.assign_zeros(layout.size());
  for_tasks(layout.count(), layout.size() > kThreadedLength, [&](Index b, int) {
    if (const Frame* frame = constraints_.frame(b)) {
      const Index n = frame->order();
      Vector root(frame->columns() * n);
      multiply(frame->columns(), n, n, transposed(frame->column(0), n), plain(map[b].root(), n), root.data(),
               frame->columns());
      multiply_roots(b, n, root.data());
    } else if (layout[b].stride > 0) {
      multiply_roots(b, layout[b].order, map[b].root());
    }
  });
  assembler_.prepare_vectors(map);
  const std::pair<SparseMatrix, Vector> vectors = assembler_.vectors().kept();
  const SparseMatrix rows = vectors.first.transpose();
  std::vector<Scratch> scratches(most_threads());
  for (Index first = 0; first < m; first += kColumnsBetweenPolls) {
    poll();
    for_tasks(std::min(kColumnsBetweenPolls, m - first), assembler_.work() > 1e5, [&](Index k, int thread) {
      const Index j = first + k;
      Scratch& scratch = scratches[thread];
      if (scratch.column.high.empty()) scratch.column.assign_zeros(m);
      for (const Index part : shares_[j]) add_matrix_share(part, scratch);
      add_vector_share(j, vectors.first, rows, vectors.second, scratch.column);
      for (Index e = matrix.begin(j); e < matrix.end(j); ++e) {
        const DoubleDouble value = scratch.column[matrix.rows()[e]];
        matrix.values()[e] = value.high;
        low[e] = value.low;
        scratch.column.set(matrix.rows()[e], {});
      }
    });
  }
}

}  // namespace krysdp::linalg
