#include "linalg/schur/frame.hpp"

#include <cblas.h>

#include <algorithm>

#include "linalg/dense/dense.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::linalg {
namespace {

constexpr Index kFrameBatch = 512;

bool is_all_diagonal(std::span<const Position> positions) {
  return std::ranges::all_of(positions, [](const Position& place) { return place.row == place.column; });
}

// Calls visit(starts) for each batch of the columns that are in use. The positions of its column c are those
// from starts[c] up to starts[c + 1].
template <class Visit>
void for_batches(std::span<const Position> positions, const Visit& visit) {
  std::vector<Index> starts{0};
  for (Index k = 1; k <= std::ssize(positions); ++k) {
    if (k < std::ssize(positions) && positions[k].column == positions[k - 1].column) continue;
    starts.push_back(k);
    if (k < std::ssize(positions) && std::ssize(starts) <= kFrameBatch) continue;
    visit(starts);
    starts.assign(1, k);
  }
}

}  // namespace

// With L for the lower triangle of X and half its diagonal, uᵀ X u = 2 uᵀ L u, which takes half the work.
void Frame::read(const double* x, std::span<const Position> positions, double* coordinates) const {
  const auto n = static_cast<int>(n_);
  const bool is_diagonal = is_all_diagonal(positions);
  Vector lower(is_diagonal ? n_ * n_ : 0);
  for (Index j = 0; j < n_ && is_diagonal; ++j) {
    for (Index i = j; i < n_; ++i) lower[i + j * n_] = (i == j ? 1 : 2) * x[i + j * n_];
  }
  Vector batch(n_ * std::min(kFrameBatch, columns()));
  Vector product(is_diagonal ? 0 : batch.size());
  for_batches(positions, [&](const std::vector<Index>& starts) {
    const auto width = static_cast<int>(starts.size()) - 1;
    for_ranges(width, width * n_, [&](Index begin, Index end) {
      for (Index c = begin; c < end; ++c)
        std::copy_n(column(positions[starts[c]].column), n_, &batch[c * n_]);
    });
    if (is_diagonal) {
      cblas_dtrmm(CblasColMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, n, width, 1, lower.data(),
                  n, batch.data(), n);
    } else {
      cblas_dsymm(CblasColMajor, CblasLeft, CblasLower, n, width, 1, x, n, batch.data(), n, 0, product.data(),
                  n);
    }
    const double* images = is_diagonal ? batch.data() : product.data();
    for_ranges(width, (starts.back() - starts.front()) * n_, [&](Index begin, Index end) {
      for (Index c = begin; c < end; ++c) {
        for (Index k = starts[c]; k < starts[c + 1]; ++k)
          coordinates[k] = positions[k].weight() * serial_dot(n_, column(positions[k].row), images + c * n_);
      }
    });
  });
}

// U B Uᵀ = C Uᵀ + U Cᵀ, where C is U times the lower triangle of B, with half its diagonal. A diagonal B
// gives sums of squares instead, one for each sign.
void Frame::add(double factor, std::span<const Position> positions, const double* coordinates,
                double* x) const {
  const auto n = static_cast<int>(n_);
  const bool is_diagonal = is_all_diagonal(positions);
  Vector batch(n_ * std::min(kFrameBatch, columns()));
  Vector sums(is_diagonal ? 0 : batch.size());
  std::vector<Index> order;
  const auto add_squares = [&](const std::vector<Index>& starts) {
    order.assign(starts.begin(), starts.end() - 1);
    const auto width = static_cast<int>(order.size());
    const auto positive = static_cast<int>(
        std::partition(order.begin(), order.end(), [&](Index k) { return coordinates[k] > 0; }) -
        order.begin());
    for_ranges(width, width * n_, [&](Index begin, Index end) {
      for (Index c = begin; c < end; ++c) {
        const double root = std::sqrt(std::abs(coordinates[order[c]]));
        std::ranges::transform(View(column(positions[order[c]].column), n_), &batch[c * n_],
                               [root](double value) { return root * value; });
      }
    });
    if (positive > 0) add_gram(n_, positive, factor, batch.data(), x);
    if (positive < width) add_gram(n_, width - positive, -factor, &batch[positive * n_], x);
  };
  for_batches(positions, [&](const std::vector<Index>& starts) {
    if (is_diagonal) return add_squares(starts);
    const auto width = static_cast<int>(starts.size()) - 1;
    for_ranges(width, (starts.back() - starts.front()) * n_, [&](Index begin, Index end) {
      for (Index c = begin; c < end; ++c) {
        std::copy_n(column(positions[starts[c]].column), n_, &batch[c * n_]);
        std::fill_n(&sums[c * n_], n_, 0.0);
        for (Index k = starts[c]; k < starts[c + 1]; ++k)
          serial_add(n_, coordinates[k] * positions[k].weight() / 2, column(positions[k].row), &sums[c * n_]);
      }
    });
    cblas_dsyr2k(CblasColMajor, CblasLower, CblasNoTrans, n, width, factor, sums.data(), n, batch.data(), n,
                 1, x, n);
  });
  mirror_lower(n_, x);
}

double Frame::work(std::span<const Position> positions) const {
  const auto n = static_cast<double>(n_);
  const auto used = static_cast<double>(std::min<Index>(columns(), std::ssize(positions)));
  return (is_all_diagonal(positions) ? 1 : 2) * n * (n + 40) * used +
         work::kStream * n * static_cast<double>(positions.size()) + work::kCall;
}

Vector Frame::image(const double* p) const {
  Vector result(u_->size());
  multiply(n_, columns(), n_, plain(p, n_), plain(column(0), n_), result.data(), n_);
  return result;
}

Vector Frame::congruence(const double* p) const {
  const Vector half = image(p);
  Vector result(columns() * columns());
  multiply_symmetric(columns(), n_, transposed(column(0), n_), plain(half.data(), n_), result.data());
  return result;
}

}  // namespace krysdp::linalg
