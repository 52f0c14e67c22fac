#include "core/problem/sparse_sign.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <optional>

#include "core/problem/shapes.hpp"
#include "linalg/dense/lanczos.hpp"
#include "linalg/factor/fill.hpp"
#include "linalg/factor/sparse_cholesky.hpp"

namespace krysdp::core {
namespace {

class SparseSign {
 public:
  SparseSign(Index order, const SparseBlock& entries, Scrutiny* scrutiny)
      : lower_(order, order, std::ssize(entries)), scrutiny_(scrutiny) {
    std::fill_n(lower_.starts(), order + 1, 0);
    for (const Nonzero& entry : entries) ++lower_.starts()[std::min(entry.row, entry.column) + 1];
    std::partial_sum(lower_.starts(), lower_.starts() + order + 1, lower_.starts());
    std::vector<Index> next(lower_.starts(), lower_.starts() + order);
    for (const auto [row, column, value] : entries) {
      const Index k = next[std::min(row, column)]++;
      lower_.rows()[k] = std::max(row, column);
      lower_.values()[k] = value;
    }
    constexpr Index kLarge = 100'000;
    if (scrutiny != nullptr &&
        ((scrutiny->hurried && lower_.nonzeros() > kLarge) || linalg::fills_in(lower_)))
      return;
    factor_.emplace(lower_, linalg::SparseCholesky::Form::lower);
    if (scrutiny != nullptr && factor_->flops() > linalg::affordable_flops(lower_.nonzeros()))
      factor_.reset();
  }

  [[nodiscard]] bool has_factor() const { return factor_.has_value(); }
  [[nodiscard]] bool is_costly() const { return factor_ && factor_->flops() > 1e9; }
  bool is_definite(double shift) { return factor_ && factor_->factor(lower_, shift); }

  [[nodiscard]] double estimated_violation(double accuracy) const {
    constexpr Index kMostSteps = 20'000;
    constexpr Index kHurriedEntries = 20'000'000;  // in all its products
    scrutiny_->estimated = true;
    const linalg::SparseMatrix upper = lower_.transpose();
    const Index n = lower_.column_count();
    for (Index j = 0; j < n; ++j) {
      if (upper.length(j) > 0 && upper.rows()[upper.end(j) - 1] == j) upper.values()[upper.end(j) - 1] = 0;
    }
    Vector part(n);
    const auto apply = [&](View v, Span out) {
      scrutiny_->poll();
      lower_.multiply_transposed(v, out);
      upper.multiply_transposed(v, part);
      linalg::add(1, part, out);
    };
    const Index steps = scrutiny_->hurried ? 5 + kHurriedEntries / lower_.nonzeros() : kMostSteps;
    return std::max(0.0, -linalg::lowest_eigenvalue_unstored(n, apply, accuracy, steps));
  }

 private:
  linalg::SparseMatrix lower_;
  Scrutiny* scrutiny_;
  std::optional<linalg::SparseCholesky> factor_;
};

constexpr double kShareOfBound = 0.05;  // the accuracy of an estimate that is compared with a bound

}  // namespace

double sparse_violation(Index order, const SparseBlock& entries, double enough, Scrutiny* scrutiny) {
  Vector sums(order);
  for (const auto [row, column, value] : entries) {
    sums[row] += std::abs(value);
    if (row != column) sums[column] += std::abs(value);
  }
  double high = std::ranges::max(sums);
  if (high == 0 || !std::isfinite(high)) return high;
  SparseSign sign(order, entries, scrutiny);
  if (!sign.has_factor())
    return sign.estimated_violation(enough < high ? kShareOfBound * enough : 1e-10 * high);
  double low = std::numeric_limits<double>::epsilon() * high;
  if (sign.is_definite(low)) return 0;
  // Each digit of a costly factor's bound takes three more of them.
  if (enough < high && sign.is_costly()) {
    for (const double bound : {0.75 * enough, 0.99 * enough}) {
      if (sign.is_definite(bound)) return bound;
    }
    return std::numeric_limits<double>::infinity();
  }
  if (enough < high && !sign.is_definite(high = enough)) return std::numeric_limits<double>::infinity();
  while (high > 1.01 * low) {
    const double middle = std::sqrt(low) * std::sqrt(high);
    (sign.is_definite(middle) ? high : low) = middle;
  }
  return high;
}

bool is_sparse_inside(Index order, const SparseBlock& entries, double shift, Scrutiny* scrutiny) {
  SparseSign sign(order, entries, scrutiny);
  return sign.has_factor() ? sign.is_definite(shift)
                           : sign.estimated_violation(kShareOfBound * std::abs(shift)) <= shift;
}

}  // namespace krysdp::core
