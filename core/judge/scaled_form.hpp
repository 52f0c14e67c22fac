// The dense, scaled model of a presolved problem, and the way back. This is the one place where the signs of
// a file (maximise F₀•X) meet those of the papers (minimise C•X): C = −F₀, and the y of the model is minus
// the y of the problem.
#pragma once

#include "core/judge/model.hpp"
#include "core/presolve/step.hpp"

namespace krysdp::core {

/// The model has unit rows of A, unit b and unit C, unless they are zero.
class ScaledForm {
 public:
  ScaledForm(Stage& stage, const Weights& weights);

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] CompactSolution to_problem(const Point& point) const;
  [[nodiscard]] Point to_model(CompactSolution point) const;

 private:
  const Problem& problem_;
  Vector norms_;
  double x_unit_ = 1, s_unit_ = 1;
  Model model_;
};

}  // namespace krysdp::core
