#include "core/engines/dual/sparse_slack.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "linalg/dense/tall.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::core::dual {
namespace {

using linalg::kPanelWidth;
constexpr Index kPairs = kPanelWidth / 2;
using PairSums = std::array<double, kPairs>;

// The first half of the panel has columns a of Z, and the second half columns b. Adds up zₐᵀ F z_b.
template <class Halves>
[[gnu::always_inline]] inline PairSums pair_sums(const Halves& halves, const double* panel) {
  PairSums sums{};
  for (const auto& half : halves) {
    const double* c = panel + half.row * kPanelWidth;
    const double* d = panel + half.column * kPanelWidth;
#pragma omp simd
    for (Index k = 0; k < kPairs; ++k) sums[k] += half.value * (c[k] * d[kPairs + k] + d[k] * c[kPairs + k]);
  }
  return sums;
}

double pair_work(Index entries, Index constraints) {
  return 4 * linalg::work::kStream * static_cast<double>(entries * (entries + constraints)) +
         linalg::work::cholesky(static_cast<double>(constraints));
}

}  // namespace

SparseSlack::SparseSlack(const Problem& problem)
    : constraints_(std::ssize(problem.rhs())), starts_(constraints_ + 1) {
  std::vector<Index> first{0};
  for (const BlockShape& shape : problem.blocks()) first.push_back(first.back() + shape.order);
  std::vector<linalg::Triplet> pattern;
  for (Index i = 0; i < first.back(); ++i) pattern.push_back({i, i, 0});
  for (const Entry& entry : problem.entries()) {
    const Index i = first[entry.block] + entry.row;
    const Index j = first[entry.block] + entry.column;
    halves_.push_back({entry.matrix, i, j, i == j ? entry.value / 2 : entry.value});
    pattern.insert(pattern.end(), {{i, j, 0}, {j, i, 0}});
  }
  matrix_ = linalg::SparseMatrix::of_places(first.back(), std::move(pattern));
  factor_.emplace(matrix_, linalg::SparseCholesky::Form::lower, linalg::SparseCholesky::Use::often);
  std::vector<Index> position(order());
  for (Index k = 0; k < order(); ++k) position[factor_->permutation()[k]] = k;
  for (const auto [matrix, i, j, value] : halves_) {
    places_.emplace_back(matrix_.place(i, j), matrix_.place(j, i));
    if (matrix == 0) continue;
    permuted_.push_back(
        {matrix - 1, std::min(position[i], position[j]), std::max(position[i], position[j]), value});
    ++starts_[matrix];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  std::ranges::stable_sort(permuted_, {}, &Half::row);
  form_batches();
  std::ranges::stable_sort(permuted_, {}, &Half::matrix);
}

// The entries of one row stay in one batch, which may therefore pass its size.
void SparseSlack::form_batches() {
  constexpr Index kBatchNumbers = Index{1} << 24;
  // The denser the factor, the more rows a batch has on its border, and the more a repeated solve costs.
  const Index size = std::max(4 * kPanelWidth,
                              std::min(static_cast<Index>(8 * factor_->nonzeros()), kBatchNumbers) / order());
  std::vector<Index> seen_in(order(), -1);
  for (const Half& half : permuted_) {
    if (batches_.empty() ||
        (std::ssize(batches_.back().rows) >= size && batches_.back().halves.back().row < half.row))
      batches_.emplace_back();
    batches_.back().halves.push_back(half);
    for (const Index row : {half.row, half.column}) {
      if (std::exchange(seen_in[row], std::ssize(batches_)) != std::ssize(batches_))
        batches_.back().rows.push_back(row);
    }
  }
  for (Batch& batch : batches_) {
    std::ranges::sort(batch.rows);
    std::ranges::stable_sort(batch.halves, {}, &Half::matrix);
    batch_rows_ = std::max<Index>(batch_rows_, std::ssize(batch.rows));
  }
}

double SparseSlack::least_work(const Problem& problem) {
  return pair_work(
      std::ranges::count_if(problem.entries(), [](const Entry& entry) { return entry.matrix > 0; }),
      std::ssize(problem.rhs()));
}

double SparseSlack::system_work() const {
  double solves = 0;
  for (const Batch& batch : batches_) solves += static_cast<double>(batch.rows.size());
  const double passes = 16 * static_cast<double>(order()) * static_cast<double>(permuted_.size());
  return linalg::work::kSparseFlop * (2 * solves * factor_->nonzeros() + passes) +
         pair_work(std::ssize(permuted_), constraints_);
}

double SparseSlack::bytes() const {
  return factor_->bytes() +
         sizeof(double) * static_cast<double>(constraints_ * constraints_ +
                                              (linalg::most_threads() * kPanelWidth + batch_rows_) * order() +
                                              16 * std::ssize(halves_));
}

void SparseSlack::assemble(double cost, View y) {
  std::fill_n(matrix_.values(), matrix_.nonzeros(), 0.0);
  for (std::size_t k = 0; k < halves_.size(); ++k) {
    const double value = halves_[k].value * (halves_[k].matrix == 0 ? cost : y[halves_[k].matrix - 1]);
    matrix_.values()[places_[k].first] += value;
    matrix_.values()[places_[k].second] += value;
  }
}

double SparseSlack::cost_bound() {
  assemble(1, Vector(constraints_));
  Vector sums(order());
  for (Index k = 0; k < matrix_.nonzeros(); ++k) sums[matrix_.rows()[k]] += std::abs(matrix_.values()[k]);
  return std::ranges::max(sums);
}

bool SparseSlack::move_to(View y, double tau) {
  assemble(-1, y);
  return factor_->factor(matrix_, tau);
}

// Adds the share of up to kPairs entries to their constraints' columns, of a matrix T with M = T + Tᵀ. Their
// batch has the entries whose rows are in [first, end).
void SparseSlack::add_panel(std::span<const Half> own, Index first, Index end, View panel,
                            BarrierSystem& system) const {
  for (Index i = 0; i < constraints_; ++i) {
    const auto stop = permuted_.begin() + starts_[i + 1];
    const auto near = std::ranges::lower_bound(permuted_.begin() + starts_[i], stop, first, {}, &Half::row);
    if (near == stop) continue;
    const auto far = std::ranges::lower_bound(near, stop, end, {}, &Half::row);
    const PairSums within = pair_sums(std::span(near, far), panel.data());
    const PairSums beyond = pair_sums(std::span(far, stop), panel.data());
    for (Index k = 0; k < std::ssize(own); ++k)
      system.schur[i + own[k].matrix * constraints_] += own[k].value * (within[k] + 2 * beyond[k]);
  }
}

// `columns` are those of Z for the batch's rows, from row `top` down. A task has whole constraints, so no two
// write to one column and the sums repeat.
void SparseSlack::add_batch(Index index, Index top, View columns, std::vector<Vector>& panels,
                            BarrierSystem& system) const {
  constexpr Index kTaskEntries = 8 * kPairs;
  const auto& [rows, halves] = batches_[index];
  const Index n = order();
  const Index first = rows.front();
  const Index end = index + 1 < std::ssize(batches_) ? batches_[index + 1].rows.front() : n;
  const auto column = [&, &rows = rows](Index row) {
    return &columns[(std::ranges::lower_bound(rows, row) - rows.begin()) * n];
  };
  std::vector<Index> tasks{0};
  for (Index k = 1; k <= std::ssize(halves); ++k) {
    if (k == std::ssize(halves) ||
        (k >= tasks.back() + kTaskEntries && halves[k].matrix != halves[k - 1].matrix))
      tasks.push_back(k);
  }
  linalg::for_tasks(std::ssize(tasks) - 1, true, [&, &halves = halves](Index task, int thread) {
    const Span panel = linalg::panel_in(panels[thread], n);
    for (Index begin = tasks[task]; begin < tasks[task + 1]; begin += kPairs) {
      const std::span own = std::span(halves).subspan(begin, std::min(kPairs, tasks[task + 1] - begin));
      std::array<const double*, kPanelWidth> sources{};
      sources.fill(columns.data());
      for (Index k = 0; k < std::ssize(own); ++k) {
        const double* a = sources[k] = column(own[k].row);
        const double* b = sources[kPairs + k] = column(own[k].column);
        system.gradient[own[k].matrix] += 2 * own[k].value * a[own[k].column];
        if (!system.drift.empty())
          system.drift[own[k].matrix] += 2 * own[k].value * linalg::serial_dot(n - top, a + top, b + top);
      }
      for (Index i = first; i < n; ++i) {
        for (Index k = 0; k < kPanelWidth; ++k) panel[i * kPanelWidth + k] = sources[k][i];
      }
      add_panel(own, first, end, panel, system);
    }
  });
}

BarrierSystem SparseSlack::system(bool with_drift, const linalg::Poll& poll) const {
  const Index n = order();
  const Index m = constraints_;
  BarrierSystem result{Vector(m * m), Vector(m), Vector(with_drift ? m : 0)};
  std::vector<Vector> panels(linalg::most_threads());
  Vector columns(batch_rows_ * n);
  for (Index index = 0; index < std::ssize(batches_); ++index) {
    poll();
    const std::vector<Index>& rows = batches_[index].rows;
    const Index top = with_drift ? 0 : rows.front();
    linalg::for_tasks((std::ssize(rows) + kPanelWidth - 1) / kPanelWidth, true, [&](Index task, int thread) {
      const Span panel = linalg::panel_in(panels[thread], n);
      const Index width = std::min(kPanelWidth, std::ssize(rows) - task * kPanelWidth);
      std::ranges::fill(panel.subspan(top * kPanelWidth), 0.0);
      for (Index k = 0; k < width; ++k) panel[rows[task * kPanelWidth + k] * kPanelWidth + k] = 1;
      linalg::solve_in_panel(*factor_, top, panel);
      for (Index i = top; i < n; i += kPairs) {
        for (Index k = 0; k < width; ++k) {
          for (Index row = i; row < std::min(n, i + kPairs); ++row)
            columns[(task * kPanelWidth + k) * n + row] = panel[row * kPanelWidth + k];
        }
      }
    });
    poll();
    add_batch(index, top, columns, panels, result);
  }
  for (Index j = 0; j < m; ++j) {
    for (Index i = j; i < m; ++i) result.schur[i + j * m] += result.schur[j + i * m];
  }
  return result;
}

void SparseSlack::multiply(View y, Index width, View v, Span out) {
  assemble(0, y);
  linalg::multiply_tall(matrix_, width, v, out);
}

Vector SparseSlack::traces(Index width, View r) const {
  Vector result(constraints_ + 1);
  for (const auto [matrix, i, j, value] : halves_)
    result[matrix] += 2 * value * linalg::serial_dot(width, &r[i * width], &r[j * width]);
  return result;
}

}  // namespace krysdp::core::dual
