#include "krylov/projector.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
#include "linalg/work.hpp"

namespace krysdp::krylov {

using linalg::Index;

Projector::Projector(const linalg::ConstraintMap& constraints, const Packing& packing)
    : constraints_(constraints),
      by_position_(constraints.by_constraint().transpose()),
      by_constraint_(constraints.by_position().transpose()),
      row_scale_(constraints.count()),
      multipliers_(constraints.count()) {
  for (const linalg::Position& position : constraints.support()) packed_.push_back(packing.index(position));
  if (by_position_.nonzeros() > by_position_.column_count()) {
    factor_ = std::make_unique<linalg::SparseCholesky>(by_position_, linalg::SparseCholesky::Form::gram);
  }
}

void Projector::prepare(linalg::View t) {
  const auto weight = [&](Index p) {
    const auto [block, row, column] = constraints_.support()[p];
    return t[constraints_.layout()[block].at(row, column)];
  };
  const linalg::SparseMatrix& a = constraints_.by_constraint();
  double* scaled = by_constraint_.values();
  for (Index i = 0; i < constraints_.count(); ++i) {
    double squares = 0;
    for (Index k = a.begin(i); k < a.end(i); ++k) {
      scaled[k] = a.values()[k] * weight(a.rows()[k]);
      squares += scaled[k] * scaled[k];
    }
    row_scale_[i] = squares > 0 ? 1 / std::sqrt(squares) : 0;
    for (Index k = a.begin(i); k < a.end(i); ++k) scaled[k] *= row_scale_[i];
  }
  const linalg::SparseMatrix& at = constraints_.by_position();
  for (Index p = 0; p < at.column_count(); ++p) {
    for (Index k = at.begin(p); k < at.end(p); ++k) {
      by_position_.values()[k] = at.values()[k] * weight(p) * row_scale_[at.rows()[k]];
    }
  }
  const auto factors = [&](double shift) { return factor_->factor(by_position_, shift); };
  if (factor_ && std::ranges::none_of(std::array{1e-15, 1e-12, 1e-9}, factors)) {
    throw linalg::NumericalError("the scaled constraints cannot be factored");
  }
}

void Projector::solve(linalg::Span y) const {
  for (std::size_t i = 0; i < y.size(); ++i) y[i] *= row_scale_[i];
  if (factor_) factor_->solve(y);
  for (std::size_t i = 0; i < y.size(); ++i) y[i] *= row_scale_[i];
}

void Projector::add_projection(std::span<const float> v, std::span<float> out) {
  const Index operations = 4 * by_constraint_.nonzeros();
  linalg::for_ranges(constraints_.count(), operations, [&](Index begin, Index end) {
    const Index* starts = by_constraint_.starts();
    const Index* positions = by_constraint_.rows();
    const double* values = by_constraint_.values();
    for (Index i = begin; i < end; ++i) {
      double sum = 0;
      for (Index k = starts[i]; k < starts[i + 1]; ++k) sum += values[k] * v[packed_[positions[k]]];
      multipliers_[i] = sum;
    }
  });
  if (factor_) factor_->solve(multipliers_);
  linalg::for_ranges(std::ssize(packed_), operations, [&](Index begin, Index end) {
    const Index* starts = by_position_.starts();
    const Index* rows = by_position_.rows();
    const double* values = by_position_.values();
    for (Index p = begin; p < end; ++p) {
      double sum = 0;
      for (Index k = starts[p]; k < starts[p + 1]; ++k) sum += values[k] * multipliers_[rows[k]];
      out[packed_[p]] += static_cast<float>(sum);
    }
  });
}

double Projector::setup_work() const {
  return 4 * constraints_.work() + (factor_ ? factor_->factor_work() : 0);
}

double Projector::work() const {
  return constraints_.work() + (factor_ ? factor_->solve_work() : 0);
}

}  // namespace krysdp::krylov
