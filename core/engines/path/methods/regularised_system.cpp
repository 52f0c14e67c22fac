#include "core/engines/path/methods/regularised_system.hpp"

#include <algorithm>
#include <cmath>

namespace krysdp::core {
namespace {

linalg::ConstraintMap with_identity_block(const linalg::ConstraintMap& a) {
  linalg::BlockLayout layout = a.layout();
  const auto block = static_cast<std::int32_t>(layout.count());
  layout.add(linalg::orthant(), a.count());
  std::vector<linalg::ConstraintEntry> entries = a.entries();
  for (std::int32_t i = 0; i < a.count(); ++i) entries.push_back({i, {block, i, i}, 1});
  return {layout, a.count(), std::move(entries), a.frames()};
}

}  // namespace

RegularisedSystem::RegularisedSystem(const linalg::ConstraintMap& a)
    : extended_(with_identity_block(a)),
      map_(extended_.layout()),
      x_(extended_.layout().size()),
      s_(x_),
      dual_(x_),
      target_(x_),
      direction_(extended_) {}

SolveReport RegularisedSystem::solve(NewtonSystem& system, const Point& point, const linalg::ScalingMap& d,
                                     double rho, const Equations& equations, const Accuracy& accuracy,
                                     Point& direction) {
  d.layout().for_each([&](Index b, int) { map_[b].assign_damped(d[b], rho); });
  map_[d.layout().count()].assign(Vector(extended_.count(), std::sqrt(rho)).data());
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
