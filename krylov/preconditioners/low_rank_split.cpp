#include "krylov/preconditioners/low_rank_split.hpp"

#include <algorithm>

#include "linalg/dense/dense.hpp"
#include "linalg/factor/panel_cholesky.hpp"

namespace krysdp::krylov {

using linalg::Index;

LowRankSplit::LowRankSplit(const linalg::ConstraintMap& constraints)
    : constraints_(constraints),
      blocks_(constraints.layout().make(&linalg::IterativeParts::make_low_rank)),
      w0_(constraints.layout().size()) {}

void LowRankSplit::decompose(const linalg::ScalingMap& map) {
  std::vector<linalg::Vector> sizes(blocks_.size());
  constraints_.layout().for_each([&](Index b, int) { sizes[b] = blocks_[b]->decompose(map[b]); });
  outliers_.clear();
  for (Index b = 0; b < std::ssize(sizes); ++b) {
    for (const double size : sizes[b]) outliers_.emplace_back(size, b);
  }
  std::ranges::sort(outliers_, std::greater{});
}

Index LowRankSplit::order_to_gain(double factor) const {
  Index order = 0;
  for (const auto& [size, b] : outliers_)
    order += factor * size > outliers_.front().first ? constraints_.layout()[b].order : 0;
  return order;
}

std::vector<Index> LowRankSplit::choose_ranks(Index allowed) {
  const linalg::BlockLayout& layout = constraints_.layout();
  std::vector<Index> ranks(layout.count());
  for (const auto& [size, b] : outliers_) {
    allowed -= layout[b].order;
    if (allowed < 0) break;
    ++ranks[b];
  }
  held_back_ = allowed < 0;
  offsets_.resize(1);
  for (Index b = 0; b < layout.count(); ++b) offsets_.push_back(order() + ranks[b] * layout[b].order);
  return ranks;
}

void LowRankSplit::split(Index allowed) {
  const linalg::BlockLayout& layout = constraints_.layout();
  const std::vector<Index> ranks = choose_ranks(allowed);
  layout.for_each([&](Index b, int) { blocks_[b]->split(ranks[b], &w0_[layout[b].offset]); });
  form_tall_factor();
}

void LowRankSplit::split_entrywise(const linalg::ScalingMap& map, Index allowed, linalg::Span t) {
  const linalg::BlockLayout& layout = constraints_.layout();
  const std::vector<Index> ranks = choose_ranks(allowed);
  layout.for_each([&](Index b, int) {
    blocks_[b]->split_entrywise(map[b], ranks[b], &t[layout[b].offset], &w0_[layout[b].offset]);
  });
  form_tall_factor();
}

// With V for the vectors that are taken out, U Bᵢ Uᵀ V needs only Uᵀ V.
linalg::Vector LowRankSplit::framed_rows() const {
  linalg::Vector rows(order() * constraints_.count());
  for (const auto& [block, own] : constraints_.frames()) {
    const linalg::Frame& frame = own;
    const Index wanted = block;
    const Index n = frame.order();
    const Index rank = (offsets_[block + 1] - offsets_[block]) / n;
    if (rank == 0) continue;
    linalg::Vector products(rank * frame.columns());
    linalg::multiply(rank, frame.columns(), n, linalg::plain(blocks_[block]->vectors().data(), rank),
                     linalg::plain(frame.column(0), n), products.data(), rank);
    linalg::for_tasks(constraints_.count(), true, [&](Index i, int) {
      double* out = &rows[i * order() + offsets_[wanted]];
      const auto add = [&](Index p, Index q, double value) {
        for (Index r = 0; r < rank; ++r) {
          for (Index a = 0; a < n; ++a)
            out[a * rank + r] += value * products[r + q * rank] * frame.column(p)[a];
        }
      };
      constraints_.for_parts(i, [&](Index b, const linalg::ConstraintPart& part) {
        for (std::size_t k = 0; b == wanted && k < part.places.size(); ++k) {
          const linalg::Position place = part.support[part.places[k]];
          add(place.row, place.column, part.values[k] / place.weight());
          if (place.row != place.column) add(place.column, place.row, part.values[k] / place.weight());
        }
      });
    });
  }
  return rows;
}

void LowRankSplit::form_tall_factor() {
  b_ = {};
  const linalg::SparseMatrix& a = constraints_.by_constraint();
  std::vector<linalg::Triplet> triplets;
  std::vector<Index> slot(order(), -1);  // where a run last began in `triplets`
  for (Index i = 0; i < constraints_.count() && order() > 0; ++i) {
    const Index start = std::ssize(triplets);
    for (Index k = a.begin(i); k < a.end(i); ++k) {
      const linalg::Position p = constraints_.support()[a.rows()[k]];
      if (constraints_.frame(p.block) != nullptr) continue;
      for (const auto& [first, values, factor] : blocks_[p.block]->row(p)) {
        const Index target = offsets_[p.block] + first;
        if (!values.empty() && slot[target] < start) {
          slot[target] = std::ssize(triplets);
          for (Index r = 0; r < std::ssize(values); ++r) triplets.push_back({target + r, i, 0});
        }
        for (Index r = 0; r < std::ssize(values); ++r) {
          triplets[slot[target] + r].value += a.values()[k] * factor * values[r];
        }
      }
    }
  }
  if (constraints_.frames().empty())
    return b_.assign(linalg::SparseMatrix(order(), constraints_.count(), triplets));
  linalg::Vector rows = framed_rows();
  for (const auto& [column, i, value] : triplets) rows[column + i * order()] += value;
  b_.assign(order(), constraints_.count(), std::move(rows));
}

void LowRankSplit::add_inverse_weights(double* matrix) const {
  for (std::size_t b = 0; b < blocks_.size(); ++b) {
    if (offsets_[b] < order()) blocks_[b]->add_inverse_weights(matrix + offsets_[b] * (order() + 1), order());
  }
}

void factor_shifted(Index order, linalg::Vector& matrix, const std::function<void()>& fill,
                    const linalg::Poll& poll) {
  if (order == 0) return;
  // These matrices are singular to rounding along the directions that B annihilates, so no shift is zero.
  for (const double shift : {1e-14, 1e-11, 1e-8, 1e-4, 1.0}) {
    matrix.assign(order * order, 0.0);
    fill();
    for (Index i = 0; i < order; ++i) matrix[i * (order + 1)] *= 1 + shift;
    if (linalg::cholesky(order, matrix.data(), poll)) return;
  }
  throw linalg::NumericalError("the low-rank preconditioner cannot be factored");
}

}  // namespace krysdp::krylov
