#include "core/presolve/reduction.hpp"

#include <algorithm>
#include <cmath>

#include "core/presolve/dependent_rows.hpp"
#include "core/problem/judge.hpp"
#include "core/problem/validation.hpp"
#include "linalg/dense.hpp"

namespace krysdp::core {
namespace {

// Scales to unit norm without overflow, and returns the norm. A zero vector stays, with the norm 1.
double normalise(Vector& values) {
  const double largest = linalg::largest_magnitude(values);
  if (largest == 0) return 1;
  for (double& value : values) value /= largest;
  const double length = linalg::norm(values);
  linalg::scale(1 / length, values, values);
  return largest * length;
}

}  // namespace

Reduction::Reduction(const Problem& problem, BlockPartition partition, bool presolve, double memory)
    : problem_(problem), partition_(std::move(partition)), norms_(matrix_norms(problem)) {
  linalg::ConstraintMap a = normalised_constraints(presolve);
  Vector b;
  for (const Index i : rows_) b.push_back(problem.rhs()[i] / norms_[i + 1]);
  if (presolve) {
    drop_dependent_rows(a, b, memory);
    fixed_entries_.substitute(a, b);
  }
  examine_unconstrained();

  Vector c(a.layout().size());
  double largest_cost = 0;
  for (const Entry& entry : problem.entries()) {
    if (entry.matrix != 0) break;
    largest_cost = std::max(largest_cost, std::abs(entry.value));
    const auto [block, row, column] = partition_.locate(entry);
    if (block >= 0)
      c[a.layout()[block].at(row, column)] = c[a.layout()[block].at(column, row)] = -entry.value;
  }
  x_unit_ = normalise(b);
  s_unit_ = normalise(c);
  Units units{{}, s_unit_ / (1 + largest_cost), x_unit_ * s_unit_};
  const double rhs_unit = 1 + linalg::largest_magnitude(problem.rhs());
  for (const Index i : rows_) units.primal_error.push_back(norms_[i + 1] * x_unit_ / rhs_unit);
  fixed_entries_.reweigh(units.primal_error);
  model_.emplace(Model{std::move(a), std::move(b), std::move(c), std::move(units)});
}

linalg::ConstraintMap Reduction::normalised_constraints(bool presolve) {
  const std::vector<double>& rhs = problem_.rhs();
  std::vector<Index> row_of(rhs.size());
  Index emptiest = -1;  // the empty constraint with the largest right-hand side
  for (Index i = 0; i < std::ssize(rhs); ++i) {
    if (norms_[i + 1] == 0) {
      norms_[i + 1] = 1;
      if (std::abs(rhs[i]) > (emptiest < 0 ? 0 : std::abs(rhs[emptiest]))) emptiest = i;
      if (presolve) continue;
    }
    row_of[i] = std::ssize(rows_);
    rows_.push_back(i);
  }
  if (emptiest >= 0) {
    rays_.push_back(zero_solution(problem_));
    rays_.back().y[emptiest] = -std::copysign(1.0, rhs[emptiest]);
  }
  std::vector<linalg::ConstraintEntry> entries;
  for (const Entry& entry : problem_.entries()) {
    if (entry.matrix == 0) continue;
    entries.push_back(
        {row_of[entry.matrix - 1], partition_.locate(entry), entry.value / norms_[entry.matrix]});
  }
  return {partition_.layout(), std::ssize(rows_), std::move(entries)};
}

void Reduction::drop_dependent_rows(linalg::ConstraintMap& a, Vector& b, double memory) {
  const Dependence dependence = find_dependent_rows(a, b, memory);
  if (dependence.contradiction) {
    rays_.push_back(zero_solution(problem_));
    for (Index k = 0; k < a.count(); ++k) {
      rays_.back().y[rows_[k]] = -(*dependence.contradiction)[k] / norms_[rows_[k] + 1];
    }
  }
  if (std::ssize(dependence.kept) == a.count()) return;
  a = a.select(dependence.kept);
  for (Index k = 0; k < a.count(); ++k) {
    rows_[k] = rows_[dependence.kept[k]];
    b[k] = b[dependence.kept[k]];
  }
  rows_.resize(a.count());
  b.resize(a.count());
}

// Where no constraint reaches, S = −F₀.
void Reduction::add_unconstrained_cost(Solution& solution) const {
  for (const Entry& entry : problem_.entries()) {
    if (entry.matrix != 0) break;
    if (partition_.locate(entry).block >= 0) continue;
    const BlockShape& shape = problem_.blocks()[entry.block];
    solution.s[entry.block][stored_index(shape, entry.row, entry.column)] = -entry.value;
    solution.s[entry.block][stored_index(shape, entry.column, entry.row)] = -entry.value;
  }
}

// If that S has a negative eigenvalue, X can grow without bound along its eigenvector.
void Reduction::examine_unconstrained() {
  if (partition_.unconstrained().empty()) return;
  Solution ray = zero_solution(problem_);
  add_unconstrained_cost(ray);
  for (const auto& [block, rows] : partition_.unconstrained()) {
    const Index n = std::ssize(rows);
    const auto at = [&, b = block, r = rows.data()](Index k) {
      return stored_index(problem_.blocks()[b], r[k % n], r[k / n]);
    };
    Vector vectors(n * n);
    Vector values(n);
    for (Index k = 0; k < n * n; ++k) vectors[k] = ray.s[block][at(k)];
    normalise(vectors);
    linalg::eigen(n, vectors.data(), values.data(), true);
    if (values[0] >= -1e-14) continue;
    for (Index k = 0; k < n * n; ++k) ray.x[block][at(k)] = vectors[k % n] * vectors[k / n];
  }
  rays_.push_back(std::move(ray));
}

Solution Reduction::to_problem(const Point& point) const {
  Solution solution = zero_solution(problem_);
  partition_.expand(x_unit_, point.x, solution.x);
  partition_.expand(s_unit_, point.s, solution.s);
  add_unconstrained_cost(solution);
  Vector y = point.y;
  fixed_entries_.restore(y);
  for (std::size_t k = 0; k < rows_.size(); ++k)
    solution.y[rows_[k]] = -y[k] * s_unit_ / norms_[rows_[k] + 1];
  return solution;
}

Point Reduction::to_model(const Solution& solution) const {
  Point point(model_->a);
  partition_.restrict(1 / x_unit_, solution.x, point.x);
  partition_.restrict(1 / s_unit_, solution.s, point.s);
  for (std::size_t k = 0; k < rows_.size(); ++k)
    point.y[k] = -solution.y[rows_[k]] * norms_[rows_[k] + 1] / s_unit_;
  fixed_entries_.reduce(point.y);
  return point;
}

}  // namespace krysdp::core
