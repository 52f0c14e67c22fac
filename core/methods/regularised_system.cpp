#include "core/methods/regularised_system.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"

namespace krysdp::core {
namespace {

linalg::ConstraintMap with_identity_block(const linalg::ConstraintMap& a) {
  linalg::BlockLayout layout = a.layout();
  const auto block = static_cast<std::int32_t>(layout.count());
  layout.add(a.count(), true);
  std::vector<linalg::ConstraintEntry> entries = a.entries();
  for (std::int32_t i = 0; i < a.count(); ++i) entries.push_back({i, {block, i, i}, 1});
  return {layout, a.count(), std::move(entries)};
}

}  // namespace

RegularisedSystem::RegularisedSystem(const linalg::ConstraintMap& a)
    : a_(a),
      extended_(with_identity_block(a)),
      map_(extended_.layout()),
      root_(extended_.layout().size()),
      eigenvectors_(a.layout().size()),
      eigenvalues_(a.layout().order()),
      x_(root_),
      s_(root_),
      dual_(root_),
      target_(root_),
      direction_(extended_) {
  map_.left = map_.right = root_;
  map_.eigenvectors = eigenvectors_;
  map_.eigenvalues = eigenvalues_;
}

// root_ is W with each eigenvalue damped. It gives D′ on diagonal blocks, and a preconditioner on the others.
void RegularisedSystem::damp(View w, double rho) {
  map_.damping = rho;
  std::ranges::copy(w, eigenvectors_.begin());
  std::fill(root_.begin() + std::ssize(w), root_.end(), std::sqrt(rho));
  a_.layout().for_each([&](Index b, int) {
    const auto [n, diagonal, offset, first] = a_.layout()[b];
    if (diagonal) {
      for (Index i = offset; i < offset + n; ++i) root_[i] = std::sqrt(map_.damped(w[i] * w[i]));
      return;
    }
    double* values = &eigenvalues_[first];
    linalg::eigen(n, &eigenvectors_[offset], values, true);
    Vector scaled(&eigenvectors_[offset], &eigenvectors_[offset] + n * n);
    for (Index j = 0; j < n; ++j) {
      values[j] = std::max(values[j], 1e-16 * values[n - 1]);
      const Span column(&scaled[j * n], n);
      linalg::scale(std::sqrt(map_.damped(values[j] * values[j])), column, column);
    }
    linalg::multiply_symmetric(n, n, linalg::plain<double>(scaled.data(), n),
                               linalg::transposed<double>(&eigenvectors_[offset], n), &root_[offset]);
  });
}

SolveReport RegularisedSystem::solve(NewtonSystem& system, const Point& point, View w, double rho,
                                     const Equations& equations, const Accuracy& accuracy, Point& direction) {
  damp(w, rho);
  std::ranges::copy(point.x, x_.begin());
  std::ranges::copy(point.s, s_.begin());
  system.prepare({map_, x_, s_});

  std::ranges::copy(equations.complementarity, dual_.begin());
  map_.apply(dual_, target_);
  linalg::combine(1, dual_, -rho, target_, target_);
  std::ranges::copy(equations.dual, dual_.begin());
  const SolveReport report = system.solve({equations.primal, dual_, target_}, accuracy, direction_);

  direction.y = direction_.y;
  std::copy_n(direction_.x.begin(), direction.x.size(), direction.x.begin());
  linalg::combine(1, View(direction_.s).first(direction.s.size()), rho, direction.x, direction.s);
  return report;
}

}  // namespace krysdp::core
