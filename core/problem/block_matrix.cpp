#include "core/problem/block_matrix.hpp"

#include <algorithm>
#include <cmath>

#include "core/problem/frames.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/sparse/counting_sort.hpp"

namespace krysdp::core {
namespace {

constexpr double kUnbounded = std::numeric_limits<double>::infinity();

std::pair<std::int32_t, std::int32_t> place_of(const Nonzero& entry) {
  return {entry.row, entry.column};
}

double multiplicity(const Nonzero& entry) {
  return entry.row == entry.column ? 1 : 2;
}

bool is_better_dense(const BlockShape& shape, Index entries) {
  constexpr Index kAlwaysDense = 4096;
  constexpr Index kNumbersPerEntry = 16;
  return !is_matrix(shape) || stored_size(shape) <= kAlwaysDense + kNumbersPerEntry * entries;
}

}  // namespace

double value_at(const BlockShape& shape, const BlockMatrix& matrix, std::int32_t row, std::int32_t column) {
  if (const auto* dense = std::get_if<DenseBlock>(&matrix)) return (*dense)[stored_index(shape, column, row)];
  if (const auto* factor = std::get_if<FactoredBlock>(&matrix)) {
    const double* rows = factor->rows.data();
    return linalg::serial_dot(factor->rank, rows + row * factor->rank, rows + column * factor->rank);
  }
  const auto& entries = std::get<SparseBlock>(matrix);
  const std::pair place(std::min(row, column), std::max(row, column));
  const auto found = std::ranges::lower_bound(entries, place, {}, place_of);
  return found != entries.end() && place_of(*found) == place ? found->value : 0;
}

void for_nonzeros(const BlockShape& shape, const BlockMatrix& matrix,
                  const std::function<void(const Nonzero&)>& visit) {
  if (const auto* entries = std::get_if<SparseBlock>(&matrix)) {
    for (const Nonzero& entry : *entries) visit(entry);
    return;
  }
  const auto* dense = std::get_if<DenseBlock>(&matrix);
  for (std::int32_t i = 0; i < shape.order; ++i) {
    const Index first = stored_index(shape, 0, i);
    for (std::int32_t j = i, end = row_end(shape, i); j < end; ++j) {
      const double value = dense != nullptr ? (*dense)[first + j] : value_at(shape, matrix, i, j);
      if (value != 0) visit({i, j, value});
    }
  }
}

BlockMatrix from_nonzeros(const BlockShape& shape, SparseBlock entries) {
  if (is_better_dense(shape, std::ssize(entries))) {
    return to_dense(shape, std::move(entries));
  }
  for (Nonzero& entry : entries) {
    if (entry.row > entry.column) std::swap(entry.row, entry.column);
  }
  linalg::counting_sort(entries, shape.order, [](const Nonzero& entry) { return entry.column; });
  linalg::counting_sort(entries, shape.order, [](const Nonzero& entry) { return entry.row; });
  SparseBlock sums;
  for (const Nonzero& entry : entries) {
    if (sums.empty() || place_of(sums.back()) != place_of(entry))
      sums.push_back({entry.row, entry.column, 0});
    sums.back().value += entry.value;
  }
  std::erase_if(sums, [](const Nonzero& entry) { return entry.value == 0; });
  return sums;
}

DenseBlock to_dense(const BlockShape& shape, BlockMatrix matrix) {
  if (auto* dense = std::get_if<DenseBlock>(&matrix)) return std::move(*dense);
  DenseBlock dense(stored_size(shape));
  const Index stride = cone_of(shape).stride(shape.order);
  if (const auto* factor = std::get_if<FactoredBlock>(&matrix);
      factor != nullptr && factor->rank > 0 && stride > 0) {
    const double* rows = factor->rows.data();
    linalg::multiply_symmetric(stride, factor->rank, linalg::transposed(rows, factor->rank),
                               linalg::plain(rows, factor->rank), dense.data());
    return dense;
  }
  for_nonzeros(shape, matrix, [&](const Nonzero& entry) {
    dense[entry.row + entry.column * stride] = dense[entry.column + entry.row * stride] += entry.value;
  });
  return dense;
}

FactoredBlock to_factor(const BlockShape& shape, BlockMatrix matrix) {
  if (auto* factored = std::get_if<FactoredBlock>(&matrix)) return std::move(*factored);
  FactoredBlock factor{is_matrix(shape) ? shape.order : 1, to_dense(shape, std::move(matrix))};
  if (is_matrix(shape)) {
    linalg::square_root(shape.order, factor.rows.data());
  } else {
    for (double& value : factor.rows) value = std::sqrt(std::max(value, 0.0));
  }
  return factor;
}

void scale_block(double factor, BlockMatrix& matrix) {
  if (auto* dense = std::get_if<DenseBlock>(&matrix)) return linalg::scale(factor, *dense, *dense);
  if (auto* factored = std::get_if<FactoredBlock>(&matrix)) {
    return linalg::scale(std::sqrt(factor), factored->rows, factored->rows);
  }
  for (Nonzero& entry : std::get<SparseBlock>(matrix)) entry.value *= factor;
}

double inner_product(const BlockShape& shape, const BlockMatrix& a, const BlockMatrix& b) {
  if (std::holds_alternative<DenseBlock>(a) && std::holds_alternative<DenseBlock>(b)) {
    return linalg::dot(std::get<DenseBlock>(a), std::get<DenseBlock>(b));
  }
  const bool over_a = std::holds_alternative<SparseBlock>(a);
  double sum = 0;
  for_nonzeros(shape, over_a ? a : b, [&](const Nonzero& entry) {
    sum += multiplicity(entry) * entry.value * value_at(shape, over_a ? b : a, entry.row, entry.column);
  });
  return sum;
}

double squared_distance(const BlockShape& shape, const BlockMatrix& a, const BlockMatrix& b) {
  if (std::holds_alternative<SparseBlock>(a) && std::holds_alternative<SparseBlock>(b)) {
    SparseBlock both = std::get<SparseBlock>(a);
    const auto same = [](const Nonzero& p, const Nonzero& q) {
      return place_of(p) == place_of(q) && p.value - q.value == 0;
    };
    if (std::ranges::equal(both, std::get<SparseBlock>(b), same)) return 0;
    for (const auto [row, column, value] : std::get<SparseBlock>(b)) both.push_back({row, column, -value});
    const BlockMatrix difference = from_nonzeros(shape, std::move(both));
    return inner_product(shape, difference, difference);
  }
  DenseBlock difference = to_dense(shape, a);
  if (const auto* dense = std::get_if<DenseBlock>(&b)) {
    linalg::add(-1, *dense, difference);
  } else {
    linalg::add(-1, to_dense(shape, b), difference);
  }
  return linalg::dot(difference, difference);
}

double violation(const BlockShape& shape, const BlockMatrix& matrix, double enough, Scrutiny* scrutiny) {
  constexpr Index kLargestExact = 500;
  if (const auto* factor = std::get_if<FactoredBlock>(&matrix)) {
    return std::isfinite(linalg::norm(factor->rows)) ? 0 : kUnbounded;
  }
  if (const auto* entries = std::get_if<SparseBlock>(&matrix)) {
    return shape.order > kLargestExact ? sparse_violation(shape.order, *entries, enough, scrutiny)
                                       : violation(shape, to_dense(shape, matrix));
  }
  const auto& dense = std::get<DenseBlock>(matrix);
  if (!std::isfinite(linalg::dot(dense, dense))) return kUnbounded;
  // The S of path following is stored dense, however sparse it is.
  constexpr Index kNumbersPerNonzero = 50;
  if (is_matrix(shape) && shape.order > kLargestExact &&
      kNumbersPerNonzero * (std::ssize(dense) - std::ranges::count(dense, 0.0)) < std::ssize(dense) &&
      is_inside(shape, nonzeros_of(shape, matrix), 0))
    return 0;
  if (is_matrix(shape) && shape.order > linalg::kSharedOrder && enough < kUnbounded) {
    // A matrix of low rank is outside by rounding. Two factorisations bound that sooner than its eigenvalues.
    constexpr double kNegligible = 1e-5;
    const double rounding = std::numeric_limits<double>::epsilon() * linalg::largest_magnitude(dense);
    if (is_inside(shape, matrix, std::min(rounding, kNegligible * enough))) return 0;
    const double bound = std::min(10 * shape.order * rounding, kNegligible * enough);
    if (is_inside(shape, matrix, bound)) return bound;
  }
  return cone_of(shape).violation(shape.order, dense.data());
}

bool is_inside(const BlockShape& shape, const BlockMatrix& matrix, double shift, Scrutiny* scrutiny) {
  if (const auto* entries = std::get_if<SparseBlock>(&matrix))
    return is_sparse_inside(shape.order, *entries, shift, scrutiny);
  DenseBlock shifted = to_dense(shape, matrix);
  cone_of(shape).add_identity(shape.order, shift, shifted.data());
  if (is_matrix(shape)) return linalg::cholesky(shape.order, shifted.data());
  return cone_of(shape).make_factor(shape.order)->factor(shifted.data());
}

void scale_rows(const BlockShape& shape, double factor, View d, BlockMatrix& matrix) {
  if (auto* dense = std::get_if<DenseBlock>(&matrix)) {
    const Index stride = cone_of(shape).stride(shape.order);
    for (std::int32_t i = 0; i < shape.order; ++i) {
      for (Index j = i, end = row_end(shape, i); j < end; ++j) {
        (*dense)[i + j * stride] = (*dense)[j + i * stride] *= factor * d[i] * d[j];
      }
    }
  } else if (auto* factored = std::get_if<FactoredBlock>(&matrix)) {
    for (Index k = 0; k < std::ssize(factored->rows); ++k)
      factored->rows[k] *= std::sqrt(factor) * d[k / factored->rank];
  } else {
    for (Nonzero& entry : std::get<SparseBlock>(matrix))
      entry.value *= factor * d[entry.row] * d[entry.column];
  }
}

SparseBlock nonzeros_of(const BlockShape& shape, const BlockMatrix& matrix) {
  SparseBlock entries;
  for_nonzeros(shape, matrix, [&](const Nonzero& entry) { entries.push_back(entry); });
  return entries;
}

Vector traces(const Problem& problem, const std::vector<BlockMatrix>& x) {
  Vector result(problem.rhs().size() + 1);
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    const BlockShape& shape = problem.blocks()[block];
    const auto* dense = std::get_if<DenseBlock>(&x[block]);
    result[matrix] += (row == column ? 1 : 2) * value *
                      (dense != nullptr ? (*dense)[stored_index(shape, column, row)]
                                        : value_at(shape, x[block], row, column));
  }
  add_framed_traces(problem, x, result);
  return result;
}

std::vector<BlockMatrix> combination(const Problem& problem, double cost, View y) {
  const std::vector<BlockShape>& shapes = problem.blocks();
  const auto factor = [&](const Entry& entry) { return entry.matrix == 0 ? cost : y[entry.matrix - 1]; };
  std::vector<Index> counts(shapes.size());
  for (const Entry& entry : problem.entries()) counts[entry.block] += factor(entry) != 0 ? 1 : 0;
  std::vector<BlockMatrix> result(shapes.size(), SparseBlock());
  for (std::size_t b = 0; b < shapes.size(); ++b) {
    if (is_better_dense(shapes[b], counts[b])) result[b] = DenseBlock(stored_size(shapes[b]));
  }
  for (const Entry& entry : problem.entries()) {
    if (auto* dense = std::get_if<DenseBlock>(&result[entry.block])) {
      (*dense)[stored_index(shapes[entry.block], entry.column, entry.row)] += factor(entry) * entry.value;
    } else if (factor(entry) != 0) {
      std::get<SparseBlock>(result[entry.block])
          .push_back({entry.row, entry.column, factor(entry) * entry.value});
    }
  }
  for (std::size_t b = 0; b < shapes.size(); ++b) {
    if (auto* entries = std::get_if<SparseBlock>(&result[b])) {
      result[b] = from_nonzeros(shapes[b], std::move(*entries));
    } else if (is_matrix(shapes[b])) {
      linalg::mirror_lower(shapes[b].order, std::get<DenseBlock>(result[b]).data());
    }
  }
  add_framed_combination(problem, y, result);
  return result;
}

double bytes_of(const CompactSolution& point) {
  std::size_t bytes = sizeof(double) * point.y.size();
  for (const auto* side : {&point.x, &point.s}) {
    for (const BlockMatrix& block : *side) {
      if (const auto* dense = std::get_if<DenseBlock>(&block)) bytes += sizeof(double) * dense->size();
      if (const auto* sparse = std::get_if<SparseBlock>(&block)) bytes += sizeof(Nonzero) * sparse->size();
      if (const auto* factor = std::get_if<FactoredBlock>(&block))
        bytes += sizeof(double) * factor->rows.size();
    }
  }
  return static_cast<double>(bytes);
}

CompactSolution zero_point(const Problem& problem) {
  CompactSolution point{Vector(problem.rhs().size()), {}, {}};
  for (const BlockShape& shape : problem.blocks()) point.x.push_back(from_nonzeros(shape, {}));
  point.s = point.x;
  return point;
}

CompactSolution compact(const Solution& solution) {
  return {solution.y, {solution.x.begin(), solution.x.end()}, {solution.s.begin(), solution.s.end()}};
}

Solution expanded(const Problem& problem, CompactSolution point) {
  Solution solution{std::move(point.y), {}, {}};
  for (std::size_t b = 0; b < point.x.size(); ++b) {
    solution.x.push_back(to_dense(problem.blocks()[b], std::move(point.x[b])));
    solution.s.push_back(to_dense(problem.blocks()[b], std::move(point.s[b])));
  }
  return solution;
}

}  // namespace krysdp::core
