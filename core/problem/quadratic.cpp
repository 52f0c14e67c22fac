#include "core/problem/quadratic.hpp"

#include <fmt/format.h>

#include <cmath>

#include "krysdp/errors.hpp"
#include "linalg/sparse_cholesky.hpp"

namespace krysdp::core {
namespace {

// With a unit diagonal, P may need this much more on it to have a factor: its entries may have had six
// digits.
constexpr double kMostShift = 1e-4;
// Columns of the factor whose squares add up to less come from the rounding of a singular P.
constexpr double kEmptyColumn = 1e-13;

[[noreturn]] void refuse_indefinite(const std::string& sign) {
  throw InvalidData(InvalidData::Cause::not_convex,
                    "the matrix of the quadratic objective is indefinite: " + sign);
}

}  // namespace

void add_epigraph(const std::vector<Entry>& upper, std::vector<BlockShape>& blocks, Vector& rhs,
                  std::vector<Entry>& entries) {
  std::vector<Index> numbers(rhs.size() + 1, -1);
  std::vector<std::int32_t> origins;
  Vector roots;
  for (const Entry& entry : upper) {
    if (entry.row != entry.column) continue;
    if (entry.value < 0) refuse_indefinite(fmt::format("entry {} of its diagonal is negative", entry.row));
    numbers[entry.row] = std::ssize(origins);
    origins.push_back(entry.row);
    roots.push_back(std::sqrt(entry.value));
  }
  std::vector<linalg::Triplet> lower;
  for (const Entry& entry : upper) {
    const Index i = numbers[entry.column];
    const Index j = numbers[entry.row];
    if (i < 0 || j < 0)
      refuse_indefinite(fmt::format("entry ({}, {}) has a zero on its diagonal", entry.row, entry.column));
    lower.push_back({i, j, entry.value / roots[i] / roots[j]});
  }
  const linalg::SparseMatrix matrix(std::ssize(roots), std::ssize(roots), lower);
  linalg::SparseCholesky factor(matrix, linalg::SparseCholesky::Form::lower);
  for (double shift = 0; !factor.factor(matrix, shift); shift = std::max(1e-16, 2 * shift)) {
    if (shift > kMostShift) refuse_indefinite("it has a negative eigenvalue beyond rounding");
  }
  const auto block = static_cast<std::int32_t>(blocks.size());
  rhs.push_back(1);
  entries.insert(entries.end(),
                 {{0, block, 0, 0, -1}, {static_cast<std::int32_t>(rhs.size()), block, 1, 1, 1}});
  std::int32_t row = 2;
  for (const auto& [rows, values, length] : factor.columns()) {
    if (linalg::serial_dot(length, values, values) < kEmptyColumn) continue;
    for (Index k = 0; k < length; ++k) {
      const Index i = factor.permutation()[rows[k]];
      entries.push_back({origins[i], block, row, row, roots[i] * values[k]});
    }
    ++row;
  }
  blocks.push_back({BlockKind::rotated_second_order, row});
}

}  // namespace krysdp::core
