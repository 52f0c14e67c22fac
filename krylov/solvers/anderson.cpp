#include "krylov/solvers/anderson.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense/dense.hpp"

namespace krysdp::krylov {

using linalg::Index;

namespace {

// Added to the diagonal of the normal equations, relative to it. It covers their single-precision rounding.
constexpr double kRidge = 1e-5;
// A change of g counts as at least this share of its step. Less would be rounding, and send the step far
// away.
constexpr double kLeastResponse = 1e-2;
// The history is read in pieces of this length, so that the other vector stays in the cache.
constexpr Index kPiece = 4096;

template <class Visit>
void for_pieces(Index size, const Visit& visit) {
  linalg::for_ranges((size + kPiece - 1) / kPiece, size, [&](Index first, Index last) {
    for (Index piece = first; piece < last; ++piece)
      visit(piece, piece * kPiece, std::min(kPiece, size - piece * kPiece));
  });
}

}  // namespace

linalg::Vector Anderson::products(std::span<const float> v) const {
  linalg::Vector parts((size_ / kPiece + 1) * kDepth);
  for_pieces(size_, [&](Index piece, Index begin, Index length) {
    for (Index k = 0; k < used(); ++k)
      parts[piece * kDepth + k] =
          linalg::dot(std::span(g_changes_[k]).subspan(begin, length), v.subspan(begin, length));
  });
  for (Index k = kDepth; k < std::ssize(parts); ++k) parts[k % kDepth] += parts[k];
  parts.resize(used());
  return parts;
}

void Anderson::learn(std::span<const float> step, std::span<const float> change) {
  const double unit =
      std::max(std::sqrt(linalg::dot(change, change)), kLeastResponse * std::sqrt(linalg::dot(step, step)));
  if (!(unit > 1e-15)) return;
  const Index slot = count_++ % kDepth;
  if (slot == std::ssize(g_changes_)) {
    g_changes_.emplace_back(size_);
    plain_changes_.emplace_back(size_);
  }
  linalg::combine(1 / unit, change, 0, change, g_changes_[slot]);
  linalg::combine(1 / unit, step, 1 / unit, change, plain_changes_[slot]);
  const linalg::Vector row = products(g_changes_[slot]);
  for (Index k = 0; k < used(); ++k) gram_[k + slot * kDepth] = gram_[slot + k * kDepth] = row[k];
}

// The weights minimise ‖g − Σ weightₖ Δgₖ‖.
void Anderson::propose(std::span<const float> g, std::span<float> step) const {
  linalg::Vector weights = products(g);
  linalg::Vector normal(used() * used());
  for (Index k = 0; k < used(); ++k) {
    std::copy_n(&gram_[k * kDepth], used(), &normal[k * used()]);
    normal[k * (used() + 1)] += kRidge;
  }
  if (linalg::cholesky(used(), normal.data())) {
    linalg::solve_with_factor(used(), normal.data(), weights.data());
  } else {
    weights.clear();
  }
  for_pieces(size_, [&](Index /*piece*/, Index begin, Index length) {
    const std::span<float> out = step.subspan(begin, length);
    std::copy_n(g.begin() + begin, length, out.begin());
    for (std::size_t k = 0; k < weights.size(); ++k)
      linalg::combine(-weights[k], std::span(plain_changes_[k]).subspan(begin, length), 1, out, out);
  });
}

}  // namespace krysdp::krylov
