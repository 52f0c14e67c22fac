// A problem as given, equilibrated and scaled but not presolved, so that every map to its model is linear.
#pragma once

#include "core/judge/scaled_form.hpp"
#include "core/presolve/equilibration.hpp"

namespace krysdp::core {

class ScaledProblem {
 public:
  /// The problem must outlive it.
  ScaledProblem(const Problem& problem, const linalg::Poll& poll);

  [[nodiscard]] const Model& model() const { return form_.model(); }
  /// These take changes of a point too. A change of F₀ goes as one of −S.
  [[nodiscard]] Point to_model(CompactSolution point) const;
  [[nodiscard]] Solution to_problem(const Point& point) const;
  /// The change of b for one of c.
  [[nodiscard]] Vector rhs_to_model(View rhs) const;

 private:
  const Problem& problem_;
  std::optional<Equilibration> equilibration_;
  std::optional<Problem> equilibrated_;
  Stage stage_;
  ScaledForm form_;
  Vector rhs_factors_;
};

}  // namespace krysdp::core
