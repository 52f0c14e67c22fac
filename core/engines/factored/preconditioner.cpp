#include "core/engines/factored/preconditioner.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/dense/tall.hpp"
#include "linalg/factor/fill.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::core::factored {

Preconditioner::Preconditioner(const Structure& structure, const Lagrangian& lagrangian, Ledger& ledger)
    : structure_(structure), lagrangian_(lagrangian), lease_(ledger) {
  constexpr double kShift = 1e-7;  // a row of C has a size of 1
  constexpr double kMostFill = 20;
  const auto is_negative = [](const Term& term) { return term.row == term.column && term.value < 0; };
  const auto on_diagonal =
      std::ranges::count_if(structure.cost, [](const Term& term) { return term.row == term.column; });
  if (!structure.generals.rhs.empty() || !structure.kernels.empty() || on_diagonal < structure.rows() ||
      std::ranges::any_of(structure.cost, is_negative))
    return;
  std::vector<linalg::Triplet> lower;
  lower.reserve(structure.cost.size());
  for (const auto [i, j, value] : structure.cost) lower.push_back({std::max(i, j), std::min(i, j), value});
  const linalg::SparseMatrix cost(structure.rows(), structure.rows(), lower);
  if (linalg::fills_in(cost)) return;
  factor_.emplace(cost, linalg::SparseCholesky::Form::lower);
  if (factor_->nonzeros() > kMostFill * static_cast<double>(cost.nonzeros()) ||
      factor_->bytes() > ledger.spare() / 2 || !factor_->factor(cost, kShift)) {
    factor_.reset();
  } else {
    lease_.hold(factor_->bytes(), "the factored engine");
  }
}

// The diagonal of S, made even over each patch so that a tangent stays one. A loose row has the penalty too.
void Preconditioner::update() {
  if (factor_) return;
  constexpr double kFloor = 0.05;  // of the mean
  const linalg::SparseMatrix& s = lagrangian_.slack();
  Vector diagonal(structure_.rows());
  for (Index i = 0; i < structure_.rows(); ++i) diagonal[i] = std::abs(s.values()[s.place(i, i)]);
  const double least =
      kFloor * std::accumulate(diagonal.begin(), diagonal.end(), 0.0) / static_cast<double>(diagonal.size()) +
      1e-6;
  for (const Patch& patch : structure_.patches) {
    double sum = 0;
    for (const Index i : patch.rows) sum += diagonal[i];
    for (const Index i : patch.rows) diagonal[i] = sum / static_cast<double>(patch.rows.size());
  }
  for (double& value : diagonal) value = std::max(value, least);
  weights_ = diagonal;
  if (!structure_.loose_rows.empty()) {
    const Index width = lagrangian_.width();
    const Vector penalty = lagrangian_.penalty_diagonal();
    weights_.resize(penalty.size());
    for (Index i = 0; i < structure_.rows(); ++i) std::fill_n(&weights_[i * width], width, diagonal[i]);
    for (const Index i : structure_.loose_rows)
      linalg::serial_add(width, 1, &penalty[i * width], &weights_[i * width]);
  }
  for (double& weight : weights_) weight = 1 / weight;
}

void Preconditioner::apply(View r, Span z) {
  if (factor_) {
    std::ranges::copy(r, z.begin());
    linalg::solve_tall(*factor_, lagrangian_.width(), z);
    lagrangian_.manifold().project(lagrangian_.width(), lagrangian_.q(), z);
  } else if (weights_.size() < r.size()) {
    linalg::scale_tall(weights_, lagrangian_.width(), r, z);
  } else {
    std::ranges::transform(weights_, r, z.begin(), std::multiplies());
  }
}

double Preconditioner::work() const {
  // The Hessian counts all the passes of a step.
  return factor_
             ? 4 * linalg::work::kSparseFlop * factor_->nonzeros() * static_cast<double>(lagrangian_.width())
             : 0;
}

}  // namespace krysdp::core::factored
