#include "krylov/solvers/linearised_splitting.hpp"

#include <cmath>

#include "linalg/runtime/work.hpp"

namespace krysdp::krylov {

using linalg::Index;

LinearisedSplitting::LinearisedSplitting(const linalg::ConstraintMap& constraints, const Gram& gram,
                                         const linalg::ProjectionMap& projection)
    : layout_(constraints.layout()),
      packing_(layout_),
      projector_(constraints, packing_, gram),
      anderson_(packing_.size()),
      projection_(projection),
      fixed_work_(constraints.work() + gram.cost().solve +
                  2 * Anderson::kDepth * linalg::work::kStream * static_cast<double>(packing_.size())),
      first_g_(packing_.size()),
      g_(first_g_),
      step_(g_),
      change_(g_),
      spare_(g_),
      total_(g_) {}

void LinearisedSplitting::respond() {
  layout_.for_each([&](Index b, int thread) {
    projection_[b].derive(&step_[packing_.offset(b)], &change_[packing_.offset(b)], spaces_[thread]);
  });
  linalg::combine(1, step_, -2, change_, spare_);
  linalg::combine(-1, step_, 1, change_, change_);
  projector_.add_projection(spare_, change_);
}

LinearisedSplitting::Outcome LinearisedSplitting::advance(linalg::View g, double size, const Limits& limits,
                                                          linalg::Span v, const linalg::Poll& poll) {
  unit_ = size;
  packing_.pack(1 / size, g, first_g_);
  g_ = first_g_;
  std::ranges::fill(total_, 0.0F);
  Outcome outcome{0, 1};
  for (;; ++outcome.steps) {
    anderson_.propose(g_, step_);
    linalg::combine(1, total_, 1, step_, total_);
    if (const double length = size * std::sqrt(linalg::dot(total_, total_)); length > limits.radius) {
      linalg::combine(limits.radius / length, total_, 0, total_, total_);
      break;
    }
    if (outcome.steps == limits.steps || outcome.gain < limits.gain) break;
    poll();
    respond();
    anderson_.learn(step_, change_);
    linalg::combine(1, g_, 1, change_, g_);
    outcome.gain = std::sqrt(linalg::dot(g_, g_));
  }
  packing_.add_unpacked(size, total_, v);
  return outcome;
}

void LinearisedSplitting::retreat(linalg::Span v) {
  packing_.add_unpacked(-unit_, total_, v);
  packing_.add_unpacked(unit_, first_g_, v);
  forget();
}

}  // namespace krysdp::krylov
