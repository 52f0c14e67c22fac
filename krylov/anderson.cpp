#include "krylov/anderson.hpp"

#include <algorithm>

#include "linalg/dense.hpp"

namespace krysdp::krylov {

using linalg::Index;

namespace {

// Added to the diagonal of the normal equations, relative to it. It covers their single-precision rounding.
constexpr double kRidge = 1e-5;

}  // namespace

Anderson::Anderson(const linalg::BlockLayout& layout, const Packing& packing)
    : packing_(packing),
      plain_(layout.size()),
      last_g_(layout.size()),
      g_changes_(kDepth, std::vector<float>(packing.size())),
      plain_changes_(g_changes_),
      gram_(kDepth * kDepth),
      packed_(packing.size()) {}

void Anderson::advance(linalg::Span v, linalg::View g) {
  linalg::add(1, g, v);
  if (has_last_) {
    // Each pair of differences is scaled by the size of g's, which keeps it in the range of a float.
    const Index slot = count_++ % kDepth;
    linalg::combine(1, g, -1, last_g_, last_g_);
    linalg::combine(1, v, -1, plain_, plain_);
    const double unit = std::max(linalg::norm(last_g_), 1e-12 * linalg::norm(plain_) + 1e-100);
    packing_.pack(1 / unit, last_g_, g_changes_[slot]);
    packing_.pack(1 / unit, plain_, plain_changes_[slot]);
    for (Index k = 0; k < std::min(count_, kDepth); ++k) {
      gram_[k + slot * kDepth] = gram_[slot + k * kDepth] = linalg::dot(g_changes_[k], g_changes_[slot]);
    }
  }
  has_last_ = true;
  std::ranges::copy(v, plain_.begin());
  std::ranges::copy(g, last_g_.begin());

  // The weights minimise ‖g − Σ weightₖ Δgₖ‖.
  const Index used = std::min(count_, kDepth);
  const double size = linalg::norm(g);
  if (used == 0 || size == 0) return;
  packing_.pack(1 / size, g, packed_);
  linalg::Vector normal(used * used);
  linalg::Vector weights(used);
  for (Index k = 0; k < used; ++k) {
    std::copy_n(&gram_[k * kDepth], used, &normal[k * used]);
    normal[k * (used + 1)] += kRidge;
    weights[k] = linalg::dot(g_changes_[k], packed_);
  }
  if (!linalg::cholesky(used, normal.data())) return;
  linalg::solve_with_factor(used, normal.data(), weights.data());
  for (Index k = 0; k < used; ++k)
    linalg::combine(weights[k], plain_changes_[k], k == 0 ? 0 : 1, packed_, packed_);
  packing_.add_unpacked(-size, packed_, v);
}

void Anderson::retreat(linalg::Span v) {
  std::ranges::copy(plain_, v.begin());
  forget();
}

void Anderson::forget() {
  has_last_ = false;
  count_ = 0;
}

}  // namespace krysdp::krylov
