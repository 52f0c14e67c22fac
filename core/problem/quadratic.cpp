#include "core/problem/quadratic.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <memory>

#include "krysdp/errors.hpp"
#include "linalg/factor/sparse_cholesky.hpp"

namespace krysdp::core {
namespace {

// P may need more on its diagonal to have a factor. The least harmful shifts are tried first: shares of each
// diagonal entry that are its own rounding; then shares of the largest entry, up to what CVXPY takes for
// rounding; then shares of each again, since the entries may have had six digits.
constexpr double kOwnRounding = 1e-12;
constexpr double kRoundingOfLargest = 1e6 * std::numeric_limits<double>::epsilon();
constexpr double kMostShift = 1e-4;
// Columns of the factor whose squares add up to less come from the rounding of a singular P.
constexpr double kEmptyColumn = 1e-13;

[[noreturn]] void refuse_indefinite(const std::string& sign) {
  throw InvalidData(InvalidData::Cause::not_convex,
                    "the matrix of the quadratic objective is indefinite: " + sign);
}

// The factor of P + shift I, with its diagonal scaled to 1. Rows whose entries are all below `noise` are left
// out.
class UnitFactor {
 public:
  UnitFactor(const std::vector<Entry>& upper, std::size_t order, double noise)
      : upper_(upper), numbers_(order + 1, -1) {
    for (const Entry& entry : upper) {
      if (std::abs(entry.value) > noise) numbers_[entry.row] = numbers_[entry.column] = 0;
    }
    for (std::int32_t i = 0; i < std::ssize(numbers_); ++i) {
      if (numbers_[i] < 0) continue;
      numbers_[i] = std::ssize(origins);
      origins.push_back(i);
    }
  }

  // Tries shares of the unit diagonal from `least` to `most`.
  bool find(double shift, double least, double most) {
    roots.assign(origins.size(), shift);
    for (const Entry& entry : upper_) {
      if (entry.row == entry.column && numbers_[entry.row] >= 0) roots[numbers_[entry.row]] += entry.value;
    }
    if (std::ranges::min(roots) <= 0) return false;
    std::vector<linalg::Triplet> lower;
    for (Index i = 0; i < std::ssize(roots); ++i) {
      roots[i] = std::sqrt(roots[i]);
      lower.push_back({i, i, 1});
    }
    for (const Entry& entry : upper_) {
      const Index i = numbers_[entry.column];
      const Index j = numbers_[entry.row];
      if (i > j && j >= 0) lower.push_back({i, j, entry.value / roots[i] / roots[j]});
    }
    const linalg::SparseMatrix matrix(std::ssize(roots), std::ssize(roots), lower);
    if (!factor)
      factor = std::make_unique<linalg::SparseCholesky>(matrix, linalg::SparseCholesky::Form::lower);
    for (double share = least; share <= most; share = std::max(1e-16, 2 * share)) {
      if (factor->factor(matrix, share)) return true;
    }
    return false;
  }

  std::vector<std::int32_t> origins;
  Vector roots;
  std::unique_ptr<linalg::SparseCholesky> factor;

 private:
  const std::vector<Entry>& upper_;
  std::vector<Index> numbers_;
};

std::unique_ptr<UnitFactor> factor_to_rounding(const std::vector<Entry>& upper, std::size_t order) {
  auto found = std::make_unique<UnitFactor>(upper, order, 0);
  if (found->find(0, 0, kOwnRounding)) return found;
  double largest = 0;
  for (const Entry& entry : upper) largest = std::max(largest, std::abs(entry.value));
  const double noise = kRoundingOfLargest * largest;
  for (const Entry& entry : upper) {
    if (entry.row == entry.column && entry.value < -noise)
      refuse_indefinite(fmt::format("entry {} of its diagonal is negative", entry.row));
  }
  found = std::make_unique<UnitFactor>(upper, order, noise);
  if (found->find(0, 0, kOwnRounding)) return found;
  for (const double share : {1e-6, 1e-4, 1e-2, 1.0}) {
    if (found->find(share * noise, 0, 0)) return found;
  }
  if (found->find(noise, kOwnRounding, kMostShift)) return found;
  refuse_indefinite("it has a negative eigenvalue beyond rounding");
}

}  // namespace

void add_epigraph(const std::vector<Entry>& upper, std::vector<BlockShape>& blocks, Vector& rhs,
                  std::vector<Entry>& entries) {
  const std::unique_ptr<UnitFactor> found = factor_to_rounding(upper, rhs.size());
  const linalg::SparseCholesky& factor = *found->factor;
  const auto block = static_cast<std::int32_t>(blocks.size());
  rhs.push_back(1);
  entries.insert(entries.end(),
                 {{0, block, 0, 0, -1}, {static_cast<std::int32_t>(rhs.size()), block, 1, 1, 1}});
  std::int32_t row = 2;
  for (const auto& [rows, values, length] : factor.columns()) {
    if (linalg::serial_dot(length, values, values) < kEmptyColumn) continue;
    for (Index k = 0; k < length; ++k) {
      const Index i = factor.permutation()[rows[k]];
      entries.push_back({found->origins[i], block, row, row, found->roots[i] * values[k]});
    }
    ++row;
  }
  blocks.push_back({BlockKind::rotated_second_order, row});
}

}  // namespace krysdp::core
