// Presolve and scaling, and the way back. This is the one place where the signs of a file (maximise F₀•X)
// meet those of the papers (minimise C•X): C = −F₀, and the y of the model is minus the y of the problem.
#pragma once

#include <optional>
#include <vector>

#include "core/model.hpp"
#include "core/presolve/block_partition.hpp"
#include "core/presolve/fixed_entries.hpp"
#include "krysdp/problem.hpp"

namespace krysdp::core {

/// The model has unit rows of A, unit b and unit C, unless they are zero.
class Reduction {
 public:
  /// With `presolve`, it also drops empty and dependent constraints, and substitutes fixed entries.
  Reduction(const Problem& problem, BlockPartition partition, bool presolve, double memory);

  [[nodiscard]] const Model& model() const { return *model_; }
  /// Points that presolve takes for proofs of infeasibility. They have still to be checked.
  [[nodiscard]] const std::vector<Solution>& suspected_rays() const { return rays_; }

  [[nodiscard]] Solution to_problem(const Point& point) const;
  [[nodiscard]] Point to_model(const Solution& solution) const;

 private:
  linalg::ConstraintMap normalised_constraints(bool presolve);
  void drop_dependent_rows(linalg::ConstraintMap& a, Vector& b, double memory);
  void add_unconstrained_cost(Solution& solution) const;
  void examine_unconstrained();

  const Problem& problem_;
  BlockPartition partition_;
  Vector norms_;             // of F₀..Fₘ
  std::vector<Index> rows_;  // the constraint, from 0, behind each row of the model
  FixedEntries fixed_entries_;
  double x_unit_ = 1, s_unit_ = 1;
  std::optional<Model> model_;
  std::vector<Solution> rays_;
};

}  // namespace krysdp::core
