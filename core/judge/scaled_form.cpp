#include "core/judge/scaled_form.hpp"

#include <algorithm>

namespace krysdp::core {
namespace {

// Scales to unit norm without overflow, and returns the norm. A zero vector stays, with the norm 1.
double normalise(Vector& values) {
  const double largest = linalg::largest_magnitude(values);
  if (largest == 0) return 1;
  for (double& value : values) value /= largest;
  const double length = linalg::norm(values);
  linalg::scale(1 / length, values, values);
  return largest * length;
}

}  // namespace

ScaledForm::ScaledForm(Stage& stage, const Weights& weights)
    : problem_(stage.problem()),
      norms_(stage.norms()),
      model_{stage.release_unit_rows(), stage.unit_rhs(), {}, {}} {
  const linalg::BlockLayout& layout = model_.layout();
  model_.c.resize(layout.size());
  for (const auto& [matrix, block, row, column, value] : problem_.entries()) {
    if (matrix != 0) break;
    model_.c[layout[block].at(row, column)] = model_.c[layout[block].at(column, row)] = -value;
  }
  x_unit_ = normalise(model_.b);
  s_unit_ = normalise(model_.c);
  model_.units = {weights.rows, s_unit_ * weights.dual, x_unit_ * s_unit_ * weights.objective, weights.offset,
                  weights.least_size};
  for (std::size_t i = 0; i < norms_.size(); ++i) model_.units.primal_error[i] *= norms_[i] * x_unit_;
}

CompactSolution ScaledForm::to_problem(const Point& point) const {
  CompactSolution solution{point.y, {}, {}};
  for (std::size_t i = 0; i < norms_.size(); ++i) solution.y[i] *= -s_unit_ / norms_[i];
  for (const linalg::Block& block : model_.layout().blocks()) {
    const auto part = [&](View whole, double unit) {
      DenseBlock values(block.size);
      linalg::scale(unit, whole.subspan(block.offset, block.size), values);
      return values;
    };
    solution.x.emplace_back(part(point.x, x_unit_));
    solution.s.emplace_back(part(point.s, s_unit_));
  }
  return solution;
}

Point ScaledForm::to_model(CompactSolution point) const {
  const Solution dense = expanded(problem_, std::move(point));
  Point result(model_.a);
  for (std::size_t i = 0; i < norms_.size(); ++i) result.y[i] = -dense.y[i] * norms_[i] / s_unit_;
  for (Index b = 0; b < model_.layout().count(); ++b) {
    const linalg::Block& block = model_.layout()[b];
    linalg::scale(1 / x_unit_, dense.x[b], Span(result.x).subspan(block.offset, block.size));
    linalg::scale(1 / s_unit_, dense.s[b], Span(result.s).subspan(block.offset, block.size));
  }
  return result;
}

}  // namespace krysdp::core
