#include "linalg/scaling_map.hpp"

#include <algorithm>

#include "linalg/dense.hpp"
#include "linalg/work.hpp"

namespace krysdp::linalg {
namespace {

// Two dot products for each entry beat a whole matrix product up to this share of n².
constexpr double kSampledShare = 0.04;

}  // namespace

ScalingMap::ScalingMap(const BlockLayout& layout)
    : layout_(layout), scratch_(layout, 1), kernels_(layout.largest_full_order()) {}

void ScalingMap::sandwich(Index block, const double* p, const double* v, double* out, int thread,
                          bool by_solves) const {
  const Index n = layout_[block].order;
  const double* q = right.data() + layout_[block].offset;
  const bool solves = right_factor != nullptr && n >= PanelKernels::kSmallestOrder &&
                      (by_solves || right_factor->sparse(block) != nullptr);
  double* pv = solves ? out : scratch_(thread, 0);
  if (!kernels_.multiply(n, p, v, false, pv)) multiply(n, n, n, plain(p, n), plain(v, n), pv, n);
  if (p == q) {
    multiply_symmetric(n, n, plain<double>(pv, n), plain(q, n), out);
    return;
  }
  if (solves) {
    right_factor->solve_from_right(block, out, kernels_);
  } else {
    multiply(n, n, n, plain<double>(pv, n), plain(q, n), out, n);
  }
  symmetrise(n, out);
}

void ScalingMap::apply_block(Index block, const double* v, double* out, int thread, bool by_solves) const {
  const auto [n, diagonal, offset, first] = layout_[block];
  if (diagonal) {
    for (Index i = 0; i < n; ++i) out[i] = left[offset + i] * right[offset + i] * v[i];
  } else if (damping > 0) {
    const double* u = eigenvectors.data() + offset;
    const double* w = eigenvalues.data() + first;
    congruence(n, transposed(u, n), v, out, scratch_(thread, 0));
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) out[i + j * n] *= damped(w[i] * w[j]);
    }
    congruence(n, plain(u, n), out, out, scratch_(thread, 0));
  } else if (!root.empty()) {
    congruence(n, transposed(&root[offset], n), v, out, scratch_(thread, 0));
    congruence(n, plain(&root[offset], n), out, out, scratch_(thread, 0));
  } else {
    sandwich(block, left.data() + offset, v, out, thread, by_solves);
  }
}

void ScalingMap::apply(View v, Span out) const {
  layout_.for_each([&](Index block, int thread) {
    apply_block(block, v.data() + layout_[block].offset, out.data() + layout_[block].offset, thread, false);
  });
}

bool ScalingMap::samples(Index block, const ConstraintMap& constraints) const {
  const Block& shape = layout_[block];
  return !shape.diagonal && damping == 0 && root.empty() && shape.order >= PanelKernels::kSmallestOrder &&
         static_cast<double>(constraints.support(block).size()) <
             kSampledShare * static_cast<double>(shape.size());
}

void ScalingMap::apply_on_support(View v, const ConstraintMap& constraints, Span out) const {
  layout_.for_each([&](Index block, int thread) {
    const Index n = layout_[block].order;
    const Index offset = layout_[block].offset;
    if (!samples(block, constraints)) {
      apply_block(block, v.data() + offset, out.data() + offset, thread, true);
      return;
    }
    const double* p = left.data() + offset;
    double* vp = scratch_(thread, 0);
    if (!kernels_.multiply(n, p, v.data() + offset, true, vp)) {
      multiply(n, n, n, plain(v.data() + offset, n), plain(p, n), vp, n);
    }
    sample_product(n, vp, right.data() + offset, constraints.support(block), out.data() + offset);
  });
}

double ScalingMap::work_on_support(const ConstraintMap& constraints) const {
  double total = 0;
  for (Index b = 0; b < layout_.count(); ++b) {
    const auto n = static_cast<double>(layout_[b].order);
    const auto entries = 2 * static_cast<double>(constraints.support(b).size());
    if (layout_[b].diagonal) {
      total += 4 * work::kStream * n;
    } else if (damping > 0 || !root.empty()) {
      total += 3.2 * work::product(n);
    } else {
      total += std::min(work::product(n), 2 * work::kSparseFlop * n * entries) + 6 * work::kStream * n * n;
      total += samples(b, constraints) ? work::kStream * n * entries
                                       : (is_congruence() ? 0.6 : 1) * work::product(n);
    }
  }
  return total;
}

}  // namespace krysdp::linalg
