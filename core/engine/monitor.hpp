// Watches the points of the engines that work on the scaled model: estimates their errors, keeps the best,
// and takes the promising ones to the referee.
#pragma once

#include <optional>
#include <string>

#include "core/engine/referee.hpp"
#include "core/engine/scaled_form.hpp"

namespace krysdp::core {

class Monitor {
 public:
  Monitor(const ScaledForm& form, const Referee& referee, double tolerance);

  [[nodiscard]] const Model& model() const { return form_.model(); }
  /// The errors in the units of the data as given, from the scaled residuals.
  [[nodiscard]] Errors estimate(const Residuals& residuals) const;

  /// Keeps the point if it is the best so far. Returns a verdict if, on the data as given, it is optimal.
  std::optional<Verdict> consider(const Point& point, const Residuals& residuals, EngineKind engine);
  /// Returns a verdict if the point proves infeasibility.
  [[nodiscard]] std::optional<Verdict> consider_ray(const Point& point, const Residuals& residuals) const;
  /// The same for the ray that is nearest to the point's X. It costs many iterations.
  [[nodiscard]] std::optional<Verdict> consider_polished_ray(const Point& point,
                                                             const linalg::Poll& poll) const;
  /// The verdict on the best point.
  [[nodiscard]] Verdict give_up(Status status, std::string message) const;

  [[nodiscard]] double best_error() const { return best_errors_.worst(); }

 private:
  [[nodiscard]] bool runs_away(const Point& point, double error) const;
  [[nodiscard]] CompactSolution restore(const Point& point) const;

  const ScaledForm& form_;
  const Referee& referee_;
  double tolerance_;
  bool feasibility_only_;
  Point best_;
  Errors best_errors_{0, 0, {kInfinity}};
  double next_check_;                               // the error at which the referee is asked next
  std::vector<std::pair<double, double>> history_;  // the error and the size of each best point
  EngineKind best_engine_ = EngineKind::presolve;
};

/// A point's objective over what its residual can explain. It grows without bound along a ray.
double ray_nearness(const Residuals& residuals);

}  // namespace krysdp::core
