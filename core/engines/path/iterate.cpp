#include "core/engines/path/iterate.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense/dense.hpp"

namespace krysdp::core {
namespace {

void shift_inside(const linalg::BlockLayout& layout, Vector& matrix, linalg::BlockFactors& factor) {
  for (double shift = 1e-10 * (1 + linalg::norm(matrix)); !factor.factor(matrix); shift *= 10) {
    if (!std::isfinite(shift)) throw linalg::NumericalError("the start is too large to factor");
    layout.add_identity(shift, matrix);
  }
}

double step_inside(Vector& matrix, View direction, double length, linalg::BlockFactors& factor) {
  linalg::add(length, direction, matrix);
  for (const double share : {0.9, 0.8, 0.7, 0.5, 0.5, 0.2, 0.1, 0.0}) {
    if (factor.factor(matrix)) return length;
    linalg::add((share - 1) * length, direction, matrix);
    length *= share;
  }
  throw linalg::NumericalError("no step stays inside the cone");
}

}  // namespace

Point start_around(const Model& model, const Point& guide) {
  constexpr double kMargin = 10;
  const linalg::BlockLayout& layout = model.layout();
  Point start(model.a);
  layout.add_identity(1, start.x);
  start.s = start.x;
  Vector ratios(start.x.size(), 1);
  double mu = 0;
  for (const linalg::Block& block : layout.blocks()) {
    const auto size = [&](View side, Index k) {
      return 1e-30 +
             (block.is_curved() ? linalg::norm(side.subspan(block.offset, block.size)) : std::abs(side[k]));
    };
    for (Index i = 0; i < block.order && !block.cone->is_free(); ++i) {
      const Index k = block.at(i, i);
      if (start.x[k] == 0) continue;
      ratios[k] = std::sqrt(size(guide.x, k) / size(guide.s, k));
      mu = std::max(mu, size(guide.x, k) * size(guide.s, k));
    }
  }
  for (std::size_t k = 0; k < ratios.size(); ++k) {
    start.x[k] *= kMargin * std::sqrt(mu) * ratios[k];
    start.s[k] *= kMargin * std::sqrt(mu) / ratios[k];
  }
  return start;
}

Iterate::Iterate(const Model& model)
    : model_(model), point_(model.a), x_factor_(model.layout()), s_factor_(model.layout(), true) {
  Vector pattern = model.c;
  model.a.mark_support(pattern);
  s_factor_.expect_pattern(pattern);
}

void Iterate::reset(double primal, double dual) {
  Point start(model_.a);
  model_.layout().add_identity(primal, start.x);
  model_.layout().add_identity(dual, start.s);
  reset(std::move(start));
}

void Iterate::reset(Point point) {
  point_ = std::move(point);
  model_.layout().clear_free(point_.s);
  shift_inside(model_.layout(), point_.x, x_factor_);
  shift_inside(model_.layout(), point_.s, s_factor_);
}

void Iterate::target(const linalg::ScalingMap& map, double mu, const Point* affine, Span out) const {
  map.centre(mu, affine != nullptr ? View(affine->x) : View(), affine != nullptr ? View(affine->s) : View(),
             true, out);
  linalg::add(-1, point_.x, out);
}

StepLengths Iterate::reach(const Point& direction, double limit, double tolerance) const {
  StepLengths lengths{};
  linalg::for_tasks(2, model_.layout().size() > 1000, [&](Index side, int) {
    if (side == 0) lengths.primal = x_factor_.step_to_boundary(point_.x, direction.x, limit, tolerance);
    if (side == 1) lengths.dual = s_factor_.step_to_boundary(point_.s, direction.s, limit, tolerance);
  });
  return lengths;
}

StepLengths Iterate::advance(const Point& direction, StepLengths lengths) {
  lengths.primal = step_inside(point_.x, direction.x, lengths.primal, x_factor_);
  lengths.dual = step_inside(point_.s, direction.s, lengths.dual, s_factor_);
  linalg::add(lengths.dual, direction.y, point_.y);
  return lengths;
}

}  // namespace krysdp::core
