#include "core/judge/model.hpp"

namespace krysdp::core {

void Residuals::measure(const Model& model, const Point& point) {
  primal.resize(model.b.size());
  dual.resize(model.c.size());
  model.a.apply(point.x, primal);
  linalg::combine(1, model.b, -1, primal, primal);
  linalg::combine(1, model.c, -1, point.s, dual);
  model.a.add_adjoint(-1, point.y, dual);
  // What is only the rounding of a huge entry of S counts for nothing. The judge can recompute S without
  // it.
  constexpr double kRounding = 4 * std::numeric_limits<double>::epsilon();
  const auto [squares, products, cost] = linalg::sum_pieces<3>(std::ssize(dual), [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i)
      dual[i] = std::abs(dual[i]) <= kRounding * std::abs(point.s[i]) ? 0 : dual[i];
    const auto dot = [&](View a, View b) {
      return linalg::serial_dot(end - begin, a.data() + begin, b.data() + begin);
    };
    return std::array{dot(dual, dual), dot(point.x, point.s), dot(model.c, point.x)};
  });
  primal_norm = linalg::norm(primal);
  dual_norm = std::sqrt(squares);
  gap = products;
  primal_objective = cost;
  dual_objective = linalg::dot(model.b, point.y);
}

Errors estimate_errors(const Units& units, const Residuals& residuals) {
  const double primal = units.offset - residuals.primal_objective * units.objective;
  const double dual = units.offset - residuals.dual_objective * units.objective;
  const double size = units.gap_unit(residuals.primal_objective, residuals.dual_objective);
  return {primal,
          dual,
          {units.primal_size(residuals.primal), 0, residuals.dual_norm * units.dual_error, 0,
           (dual - primal) / size, residuals.gap * units.objective / size}};
}

}  // namespace krysdp::core
