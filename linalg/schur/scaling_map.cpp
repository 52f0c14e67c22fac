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
    if (constraints.frame(b) != nullptr) return blocks_[b]->apply(&v[offset], &out[offset], spaces_[thread]);
    blocks_[b]->apply_on_support(&v[offset], constraints.support(b), precise, &out[offset], spaces_[thread]);
  });
}

double ScalingMap::work_on_support(const ConstraintMap& constraints, bool precise) const {
  double total = 0;
  for (Index b = 0; b < layout_.count(); ++b)
    total += blocks_[b]->work_on_support(
        constraints.frame(b) != nullptr ? layout_[b].size : std::ssize(constraints.support(b)), precise);
  return total;
}

namespace {

// Adds a•D(a) for the parts in one frame, from the products P U and Q U. Long parts leave out the pairs of
// different entries, and `magnitudes` leave out all that can cancel.
void add_framed_forms(const ConstraintMap& constraints, Index block, const BlockMap& map, bool magnitudes,
                      Vector& sums) {
  constexpr std::size_t kLongPart = 16;
  const Frame& frame = *constraints.frame(block);
  const Index n = frame.order();
  const auto [p, q] = map.sides();
  const Vector qu = frame.image(q);
  const Vector pu = p != q ? frame.image(p) : Vector();
  const auto pair = [&](Index a, Index b, Index c, Index d) {
    return serial_dot(n, frame.column(a), &(pu.empty() ? qu : pu)[b * n]) *
           serial_dot(n, frame.column(c), &qu[d * n]);
  };
  const auto entry = [&](Position s, Position t) {
    if (s.row == s.column && t.row == t.column) return pair(s.row, t.row, s.row, t.row);
    const double straight = pair(s.row, t.row, s.column, t.column) + pair(s.column, t.column, s.row, t.row);
    const double crossed =
        magnitudes ? 0 : pair(s.row, t.column, s.column, t.row) + pair(s.column, t.row, s.row, t.column);
    return 0.25 * s.weight() * t.weight() * (straight + crossed);
  };
  for_ranges(constraints.count(), n * constraints.count(), [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      constraints.for_parts(i, [&](Index b, const ConstraintPart& a) {
        double own = 0;
        double pairs = 0;
        for (std::size_t k = 0; b == block && k < a.places.size(); ++k) {
          const Position s = a.support[a.places[k]];
          own += a.values[k] * a.values[k] * entry(s, s);
          for (std::size_t e = 0; !magnitudes && a.places.size() <= kLongPart && e < k; ++e)
            pairs += 2 * a.values[k] * a.values[e] * entry(s, a.support[a.places[e]]);
        }
        sums[i] += std::max(own + pairs, 1e-15 * own);
      });
    }
  });
}

}  // namespace

SchurDiagonal schur_diagonal(const ConstraintMap& constraints, const ScalingMap& map) {
  SchurDiagonal result{Vector(constraints.count()), Vector(constraints.count())};
  for_ranges(constraints.count(), 16 * constraints.by_constraint().nonzeros(), [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      constraints.for_parts(i, [&](Index block, const ConstraintPart& part) {
        if (constraints.frame(block) != nullptr) return;
        (map.layout()[block].cone->separable() ? result.separable : result.coupled)[i] +=
            map[block].quadratic_form(part);
      });
    }
  });
  for (const auto& [block, frame] : constraints.frames())
    add_framed_forms(constraints, block, map[block], false, result.coupled);
  return result;
}

Vector schur_magnitudes(const ConstraintMap& constraints, const ScalingMap& map) {
  Vector result(constraints.count());
  for (Index i = 0; i < constraints.count(); ++i) {
    constraints.for_parts(i, [&](Index block, const ConstraintPart& part) {
      result[i] += constraints.frame(block) != nullptr ? 0 : map[block].magnitude(part);
    });
  }
  for (const auto& [block, frame] : constraints.frames())
    add_framed_forms(constraints, block, map[block], true, result);
  return result;
}

}  // namespace krysdp::linalg
