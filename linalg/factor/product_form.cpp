#include "linalg/factor/product_form.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/runtime/work.hpp"

namespace krysdp::linalg {
namespace {

// Solves one row of a triangular factor for the later vectors.
KRYSDP_VECTORISED void eliminate_in_row(Index count, double p, double beta, double* __restrict row,
                                        double* __restrict sums) {
  for (Index l = 0; l < count; ++l) {
    row[l] -= p * sums[l];
    sums[l] += beta * row[l];
  }
}

}  // namespace

// A column is long once its triangle holds more numbers than its two vectors. The long ones that stay are
// taken to fill one triangle together.
Index longest_kept(std::vector<Index> lengths, Index m, bool web) {
  constexpr Index kShort = 32;
  constexpr Index kLeastWeb = 500;  // below it, a dense factor costs next to nothing
  std::erase_if(lengths, [](Index length) { return length < kShort; });
  std::ranges::sort(lengths, std::greater{});
  // In a web, a column meets a fair share of the others, and most rows have two.
  if (!web || m < kLeastWeb || lengths.empty() || std::ssize(lengths) > 4 * lengths[lengths.size() / 2] ||
      2 * std::accumulate(lengths.begin(), lengths.end(), Index{0}) < 3 * m)
    std::erase_if(lengths, [m](Index length) { return length * length <= 8 * m + 1000; });
  Index rest = std::accumulate(lengths.begin(), lengths.end(), Index{0});
  const auto work_without = [&](Index count) {
    return ProductForm::factor_work(m, count) + work::cholesky(static_cast<double>(std::min(m, rest)));
  };
  double least = work_without(0);
  Index longest = kAnyLength;
  for (Index k = 0; k < std::ssize(lengths); ++k) {
    rest -= lengths[k];
    const bool last_of_its_length = k + 1 == std::ssize(lengths) || lengths[k + 1] < lengths[k];
    if (last_of_its_length && work_without(k + 1) < least) {
      least = work_without(k + 1);
      longest = lengths[k] - 1;
    }
  }
  return longest;
}

double ProductForm::factor_work(Index m, Index count) {
  constexpr double kSolves = 40;  // in an iteration, with the solve by L that each column needs
  return work::kStream * static_cast<double>(m * count) * (static_cast<double>(count) + 4 * kSolves);
}

// D + σ p pᵀ = L D′ Lᵀ with Lᵢⱼ = pᵢ βⱼ, where tⱼ = tⱼ₋₁ + pⱼ² / dⱼ starts at 1 / σ and keeps its sign.
bool ProductForm::factor(Vector p, View weights) {
  const Index k = count_ = std::ssize(weights);
  p_ = std::move(p);
  beta_.resize(p_.size());
  pivots_.resize(k > 0 ? p_.size() / k : 0);
  Vector t(k);
  Vector sums(k * k);
  for (Index c = 0; c < k; ++c) t[c] = 1 / weights[c];
  for (Index j = 0; j < std::ssize(pivots_); ++j) {
    double* row = &p_[j * k];
    double d = 1;
    for (Index c = 0; c < k; ++c) {
      const double next = t[c] + row[c] * row[c] / d;
      if (!(next / t[c] > 0)) return false;
      const double beta = beta_[j * k + c] = row[c] / (d * next);
      d *= next / t[c];
      t[c] = next;
      eliminate_in_row(k - c - 1, row[c], beta, row + c + 1, sums.data() + c * k + c + 1);
    }
    pivots_[j] = d;
  }
  return std::ranges::all_of(pivots_, [](double pivot) { return std::isfinite(pivot); });
}

void ProductForm::solve(double* x) const {
  if (empty()) return;
  const Index k = count_;
  Vector sums(k);
  for (Index j = 0; j < std::ssize(pivots_); ++j) {
    double value = x[j];
    for (Index c = 0; c < k; ++c) {
      value -= p_[j * k + c] * sums[c];
      sums[c] += beta_[j * k + c] * value;
    }
    x[j] = value / pivots_[j];
  }
  std::ranges::fill(sums, 0.0);
  for (Index j = std::ssize(pivots_) - 1; j >= 0; --j) {
    double value = x[j];
    for (Index c = k - 1; c >= 0; --c) {
      value -= beta_[j * k + c] * sums[c];
      sums[c] += p_[j * k + c] * value;
    }
    x[j] = value;
  }
}

}  // namespace krysdp::linalg
