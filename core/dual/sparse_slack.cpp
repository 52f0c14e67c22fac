#include "core/dual/sparse_slack.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "linalg/tall.hpp"
#include "linalg/work.hpp"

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
  return 4 * linalg::work::kSparseFlop * std::pow(entries, 2) +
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
    permuted_.push_back({matrix - 1, position[i], position[j], value});
    ++starts_[matrix];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
}

double SparseSlack::least_work(const Problem& problem) {
  return pair_work(
      std::ranges::count_if(problem.entries(), [](const Entry& entry) { return entry.matrix > 0; }),
      std::ssize(problem.rhs()));
}

double SparseSlack::system_work() const {
  const double solves = 6 * factor_->nonzeros() + 30 * static_cast<double>(order());
  return linalg::work::kSparseFlop * static_cast<double>(permuted_.size()) * solves +
         pair_work(std::ssize(permuted_), constraints_);
}

double SparseSlack::bytes() const {
  return factor_->bytes() +
         sizeof(double) *
             static_cast<double>(constraints_ * constraints_ +
                                 linalg::most_threads() * kPanelWidth * order() + 12 * std::ssize(halves_));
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

// Adds the share of up to kPairs entries to their constraints' columns.
void SparseSlack::add_panel(std::span<const Half> own, Span panel, BarrierSystem& system) const {
  std::ranges::fill(panel, 0.0);
  for (Index k = 0; k < std::ssize(own); ++k) {
    panel[own[k].row * kPanelWidth + k] = 2 * own[k].value;
    panel[own[k].column * kPanelWidth + kPairs + k] = 1;
  }
  linalg::solve_in_panel(*factor_, panel);
  for (Index k = 0; k < std::ssize(own); ++k) {
    system.gradient[own[k].matrix] += panel[own[k].column * kPanelWidth + k];
    for (Index c = 0; c < order() && !system.drift.empty(); ++c)
      system.drift[own[k].matrix] += panel[c * kPanelWidth + k] * panel[c * kPanelWidth + kPairs + k];
  }
  for (Index i = own.front().matrix; i < constraints_; ++i) {
    const PairSums sums =
        pair_sums(std::span(permuted_).subspan(starts_[i], starts_[i + 1] - starts_[i]), panel.data());
    for (Index k = 0; k < std::ssize(own); ++k) system.schur[i + own[k].matrix * constraints_] += sums[k];
  }
}

// A task has whole constraints, so no two write to one column and the sums repeat.
BarrierSystem SparseSlack::system(bool with_drift, const linalg::Poll& poll) const {
  constexpr Index kTaskEntries = 8 * kPairs;
  BarrierSystem result{Vector(constraints_ * constraints_), Vector(constraints_),
                       Vector(with_drift ? constraints_ : 0)};
  std::vector<Index> tasks{0};
  for (const Index start : starts_) {
    if (start >= tasks.back() + kTaskEntries || (start == starts_.back() && start > tasks.back()))
      tasks.push_back(start);
  }
  std::vector<Vector> panels(linalg::most_threads());
  const auto run = [&](Index task, int thread) {
    const Span panel = linalg::panel_in(panels[thread], order());
    for (Index k = tasks[task]; k < tasks[task + 1]; k += kPairs)
      add_panel(std::span(permuted_).subspan(k, std::min(kPairs, tasks[task + 1] - k)), panel, result);
  };
  const Index round = Index{16} * linalg::most_threads();
  for (Index first = 0; first + 1 < std::ssize(tasks); first += round) {
    poll();
    linalg::for_tasks(std::min(round, std::ssize(tasks) - 1 - first), true,
                      [&](Index task, int thread) { run(first + task, thread); });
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
