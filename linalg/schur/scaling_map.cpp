#include "linalg/schur/scaling_map.hpp"

#include <cmath>

namespace krysdp::linalg {

void ScalingMap::linearise(Symmetrisation kind, View x, View s, const BlockFactors& x_factors,
                           const BlockFactors& s_factors) {
  // A positive variable has D = x² / μ on the path. A free one gets more, since less would cost iterations.
  // Its floor sinks as the gap closes, because D would otherwise drown its vanishing neighbours in M.
  // The size of X is at least its unit: the scaled right-hand side has length 1, unless it is zero. Then X
  // vanishes with μ, and a D that followed it would leave the dual equations unmet for ever.
  constexpr double kStiffness = 10;
  double weight = 1;
  double floor = 1;
  if (layout_.has_free() && layout_.degree() > 0) {
    const double gap = dot(x, s);
    const double size = std::max(1.0, norm(x));
    weight = kStiffness * static_cast<double>(layout_.degree()) / gap;
    floor = size * size / static_cast<double>(layout_.rows()) * std::sqrt(gap / (size * norm(s)));
  }
  layout_.for_each([&](Index b, int thread) {
    const Index offset = layout_[b].offset;
    blocks_[b]->linearise(kind, {&x[offset], &s[offset], x_factors[b], s_factors[b], weight, floor},
                          spaces_[thread]);
  });
}

void ScalingMap::assign(View w) {
  layout_.for_each([&](Index b, int) { blocks_[b]->assign(&w[layout_[b].offset]); });
}

void ScalingMap::assign_copy(const ScalingMap& d) {
  layout_.for_each([&](Index b, int) { blocks_[b]->assign_copy(d[b]); });
}

void ScalingMap::assign_commutator(const ScalingMap& reference, const ScalingMap& d) {
  layout_.for_each(
      [&](Index b, int thread) { blocks_[b]->assign_commutator(reference[b], d[b], spaces_[thread]); });
}

void ScalingMap::centre(double mu, View dx, View ds, bool is_affine, Span out) const {
  layout_.for_each([&](Index b, int thread) {
    const Index offset = layout_[b].offset;
    blocks_[b]->centre(mu,
                       dx.empty() ? BlockDirection{} : BlockDirection{&dx[offset], &ds[offset], is_affine},
                       &out[offset], spaces_[thread]);
  });
}

void ScalingMap::scaling_point(Span w) const {
  layout_.for_each([&](Index b, int) { blocks_[b]->scaling_point(&w[layout_[b].offset]); });
}

void ScalingMap::apply(View v, Span out) const {
  layout_.for_each([&](Index b, int thread) {
    blocks_[b]->apply(&v[layout_[b].offset], &out[layout_[b].offset], spaces_[thread]);
  });
}

void ScalingMap::apply_by_solves(View v, Span out) const {
  layout_.for_each([&](Index b, int thread) {
    blocks_[b]->apply_by_solves(&v[layout_[b].offset], &out[layout_[b].offset], spaces_[thread]);
  });
}

void ScalingMap::apply_on_support(View v, const ConstraintMap& constraints, bool precise, Span out) const {
  layout_.for_each([&](Index b, int thread) {
    const Index offset = layout_[b].offset;
    blocks_[b]->apply_on_support(&v[offset], constraints.support(b), precise, &out[offset], spaces_[thread]);
  });
}

double ScalingMap::work_on_support(const ConstraintMap& constraints, bool precise) const {
  double total = 0;
  for (Index b = 0; b < layout_.count(); ++b)
    total += blocks_[b]->work_on_support(std::ssize(constraints.support(b)), precise);
  return total;
}

SchurDiagonal schur_diagonal(const ConstraintMap& constraints, const ScalingMap& map) {
  SchurDiagonal result{Vector(constraints.count()), Vector(constraints.count())};
  for_ranges(constraints.count(), 16 * constraints.by_constraint().nonzeros(), [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      constraints.for_parts(i, [&](Index block, const ConstraintPart& part) {
        (map.layout()[block].cone->separable() ? result.separable : result.coupled)[i] +=
            map[block].quadratic_form(part);
      });
    }
  });
  return result;
}

Vector schur_magnitudes(const ConstraintMap& constraints, const ScalingMap& map) {
  Vector result(constraints.count());
  for (Index i = 0; i < constraints.count(); ++i) {
    constraints.for_parts(
        i, [&](Index block, const ConstraintPart& part) { result[i] += map[block].magnitude(part); });
  }
  return result;
}

}  // namespace krysdp::linalg
