// If Cholesky's method runs to its end on A in floating point, in any order of its sums, then L Lᵀ = A + E
// with ‖E‖ ≤ (n + 1) u tr A, to first order (Demmel 1989). So it proves A + ‖E‖ I semidefinite (Rump 2006).
// Twice that bound is taken, for the higher orders and for pivots that are applied as reciprocals.
#include "core/precise/definite.hpp"

#include <cmath>

#include "linalg/dense/dense.hpp"
#include "linalg/factor/panel_cholesky.hpp"

namespace krysdp::core::precise {
namespace {

// The eight more roundings are those of the entries and of the shift. The last term outweighs any underflow.
double cholesky_error(Index order, double trace) {
  return std::numeric_limits<double>::epsilon() * static_cast<double>(order + 8) * trace + 1e-200;
}

// A power of two that takes the value's root into [1, 2).
double inverse_root(double value) {
  return std::ldexp(1.0, -static_cast<int>(std::floor(std::ilogb(value) / 2.0)));
}

}  // namespace

bool is_proved_above(const BlockShape& shape, const BlockMatrix& block, double bound, bool skip_empty,
                     Context& context) {
  const auto* sparse = std::get_if<SparseBlock>(&block);
  std::vector<Index> numbers(shape.order, sparse != nullptr && skip_empty ? -1 : 0);
  for (const Nonzero& entry : sparse != nullptr ? std::span(*sparse) : std::span<const Nonzero>())
    numbers[entry.row] = numbers[entry.column] = 0;
  Vector scales(shape.order);
  Vector diagonal;
  for (std::int32_t i = 0; i < shape.order; ++i) {
    if (numbers[i] < 0) continue;
    const double value = value_at(shape, block, i, i);
    if (!(value > std::max(bound * (1 + 1e-15), 1e-100) && value < 1e100)) return false;
    scales[i] = inverse_root(value);
    numbers[i] = std::ssize(diagonal);
    diagonal.push_back((value - bound) * scales[i] * scales[i]);
  }
  const Index n = std::ssize(diagonal);
  if (n <= 1 || !is_matrix(shape)) return true;
  const double shift = cholesky_error(n, 4 * static_cast<double>(n));
  const auto scaled = [&](Index i, Index j, double value) {
    return i == j ? diagonal[numbers[i]] - shift : value * scales[i] * scales[j];
  };
  if (sparse != nullptr && 8 * std::ssize(*sparse) < n * n) {
    std::vector<linalg::Triplet> lower;
    for (const auto [i, j, value] : *sparse) lower.push_back({numbers[j], numbers[i], scaled(i, j, value)});
    const linalg::SparseMatrix matrix(n, n, lower);
    linalg::SparseCholesky factor(matrix, linalg::SparseCholesky::Form::lower);
    context.ledger.require(factor.bytes(), "a factor for the proof");
    return factor.factor(matrix) && std::ranges::all_of(factor.columns(), [](const auto& column) {
             return std::isfinite(column.values[0]);
           });
  }
  context.ledger.require(sizeof(double) * static_cast<double>(n * n), "a factor for the proof");
  Vector matrix(n * n);
  if (const auto* dense = std::get_if<DenseBlock>(&block)) {
    for (Index j = 0; j < n; ++j) {
      for (Index i = j; i < n; ++i) matrix[i + j * n] = scaled(i, j, (*dense)[i + j * n]);
    }
  } else {
    for (const auto [i, j, value] : *sparse) matrix[numbers[j] + numbers[i] * n] = scaled(i, j, value);
  }
  return linalg::cholesky(n, matrix.data(), context.watch.poll) && std::isfinite(matrix.back());
}

Equations::Equations(Index rows, Index columns, std::vector<linalg::Triplet> entries, Context& context)
    : scales_(rows) {
  std::vector<Index> lengths(rows);
  for (const auto& [row, column, value] : entries) {
    scales_[row] += value * value;
    ++lengths[row];
  }
  if (rows == 0 ||
      !std::ranges::all_of(scales_, [](double squares) { return squares > 1e-200 && squares < 1e200; })) {
    least_ = rows == 0 ? 1 : 0;
    return;
  }
  for (double& scale : scales_) scale = inverse_root(scale);
  for (auto& [row, column, value] : entries) value *= scales_[row];
  std::ranges::sort(entries, {}, &linalg::Triplet::row);
  linalg::SparseMatrix b(rows, columns, entries);
  context.ledger.require(48 * std::min(linalg::gram_nonzeros_bound(b), static_cast<double>(rows * rows)),
                         "a factor for the proof");
  space_ = std::make_unique<linalg::RowSpace>(std::move(b));
  context.ledger.require(space_->gram().bytes(), "a factor for the proof");
  // Forming B Bᵀ adds as many roundings as a row has entries.
  const double error = cholesky_error(rows + std::ranges::max(lengths), 4 * static_cast<double>(rows));
  for (const double shift : {std::max(1e-5, 2 * error), 2 * error}) {
    context.watch.poll();
    if (least_ == 0 && space_->factor(-shift)) least_ = std::sqrt(0.99 * (shift - error));
  }
  if (!space_->factor(least_ > 0 ? 0 : 1e-12)) space_.reset();
}

std::pair<Vector, Vector> Equations::solve(View r) const {
  Vector scaled(r.size());
  if (!space_) return {{}, scaled};
  std::ranges::transform(r, scales_, scaled.begin(), std::multiplies{});
  auto [z, w] = space_->shortest(scaled);
  std::ranges::transform(w, scales_, w.begin(), std::multiplies{});
  return {std::move(z), std::move(w)};
}

double Equations::distance(View sizes) const {
  double sum = 0;
  for (std::size_t i = 0; i < sizes.size() && least_ > 0; ++i) sum += scales_[i] * sizes[i];
  return least_ > 0 ? 1.01 * sum / least_ + 1e-300 : kInfinity;
}

}  // namespace krysdp::core::precise
