// Watches the points of the engines that work on the scaled model: estimates their errors, keeps the best,
// and takes the promising ones to the referee.
#pragma once

#include <optional>
#include <string>

#include "core/path/iterate.hpp"
#include "core/run/referee.hpp"
#include "core/scaled_form.hpp"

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
  /// The verdict on the best point.
  [[nodiscard]] Verdict give_up(Status status, std::string message) const;

 private:
  [[nodiscard]] CompactSolution restore(const Point& point) const;

  const ScaledForm& form_;
  const Referee& referee_;
  double tolerance_;
  bool feasibility_only_;
  Point best_;
  double best_error_ = kInfinity;
  EngineKind best_engine_ = EngineKind::presolve;
};

/// A point's objective over what its residual can explain. It grows without bound along a ray.
double ray_nearness(const Residuals& residuals);

}  // namespace krysdp::core
