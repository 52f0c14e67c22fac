#include "core/derivatives/scaled_problem.hpp"

namespace krysdp::core {

// c·y and X•S are scaled alike, which gives the factors of c from those of y.
ScaledProblem::ScaledProblem(const Problem& problem, const linalg::Poll& poll)
    : problem_(problem),
      equilibration_(Equilibration::find(problem, poll)),
      equilibrated_(equilibration_ ? std::optional(equilibration_->apply()) : std::nullopt),
      stage_(equilibrated_ ? *equilibrated_ : problem),
      form_(stage_, {Vector(problem.rhs().size())}) {
  Point unit(model().a);
  std::ranges::fill(unit.y, 1.0);
  unit.x.front() = unit.s.front() = 1;
  Solution given = to_problem(unit);
  rhs_factors_ = std::move(given.y);
  linalg::scale(-1 / linalg::dot(given.x.front(), given.s.front()), rhs_factors_, rhs_factors_);
}

Point ScaledProblem::to_model(CompactSolution point) const {
  if (equilibration_) equilibration_->redo(point);
  return form_.to_model(std::move(point));
}

Solution ScaledProblem::to_problem(const Point& point) const {
  CompactSolution result = form_.to_problem(point);
  if (equilibration_) equilibration_->undo(result, Reading::point);
  return expanded(problem_, std::move(result));
}

Vector ScaledProblem::rhs_to_model(View rhs) const {
  Vector result = rhs_factors_;
  for (std::size_t i = 0; i < result.size(); ++i) result[i] *= rhs[i];
  return result;
}

}  // namespace krysdp::core
