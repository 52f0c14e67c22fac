#include "core/newton/centring_norm.hpp"

#include <cmath>

namespace krysdp::core {

double centring_norm(const linalg::BlockLayout& layout, View x, View s, View error) {
  linalg::BlockFactors x_factors(layout);
  linalg::BlockFactors s_factors(layout);
  if (!x_factors.factor(x) || !s_factors.factor(s)) return kInfinity;
  linalg::ScalingMap d(layout);
  d.linearise(Symmetrisation::nesterov_todd, x, s, x_factors, s_factors);
  Vector work(layout.size());  // first the point whose map is the identity
  layout.add_identity(1, work);
  for (const linalg::Block& block : layout.blocks()) {
    if (block.cone->is_free() || &block.cone->dual() != block.cone)
      std::fill_n(&work[block.offset], block.size, 1.0);
  }
  linalg::ScalingMap identity(layout);
  identity.assign(work);
  linalg::ScalingMap inverse(layout);
  inverse.assign_commutator(identity, d);
  inverse.apply(error, work);
  return std::sqrt(std::abs(linalg::dot(error, work)));
}

}  // namespace krysdp::core
