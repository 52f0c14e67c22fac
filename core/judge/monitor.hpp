// Watches the points of the engines that work on the scaled model: estimates their errors, offers them to
// the judge, and has the promising ones checked.
#pragma once

#include <optional>
#include <string>

#include "core/judge/judge.hpp"
#include "core/judge/scaled_form.hpp"

namespace krysdp::core {

class Monitor {
 public:
  Monitor(const ScaledForm& form, Judge& judge, double tolerance);

  [[nodiscard]] const Model& model() const { return form_.model(); }
  /// The errors in the units of the data as given, from the scaled residuals.
  [[nodiscard]] Errors estimate(const Residuals& residuals) const;

  /// Offers the point. Returns a verdict if, on the data as given, it is optimal.
  std::optional<Verdict> consider(const Point& point, const Residuals& residuals, EngineKind engine);
  /// Returns a verdict if the point proves infeasibility.
  [[nodiscard]] std::optional<Verdict> consider_ray(const Point& point, const Residuals& residuals) const;
  /// The same for the ray that is nearest to the point's X. It costs many iterations.
  [[nodiscard]] std::optional<Verdict> consider_polished_ray(const Point& point,
                                                             const linalg::Poll& poll) const;

  /// Whether the path's best point is far above the model's unit.
  [[nodiscard]] bool has_outgrown_units() const { return !history_.empty() && history_.back().second > 1e6; }

 private:
  bool is_worth_checking(const Errors& errors, const Residuals& residuals);
  [[nodiscard]] bool runs_away(const Point& point, double error) const;
  [[nodiscard]] CompactSolution restore(const Point& point) const;

  const ScaledForm& form_;
  Judge& judge_;
  double tolerance_;
  bool feasibility_only_;
  bool has_inequalities_ = false;
  Index steps_ = 0, next_check_ = 0;  // of splitting
  double checked_error_ = kInfinity;
  std::vector<std::pair<double, double>> history_;  // the error and the size of each record of the path
};

/// A point's objective over what its residual can explain. It grows without bound along a ray.
double ray_nearness(const Residuals& residuals);

}  // namespace krysdp::core
