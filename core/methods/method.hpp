// What the main loop asks of an interior-point method.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "core/cones/iterate.hpp"
#include "core/newton/newton_system.hpp"
#include "krysdp/options.hpp"

namespace krysdp::core {

/// The outcome of one attempt at a step.
struct Step {
  SolveReport solve;  ///< if it is not accepted, the iterate has not moved
  double eta = 0;
  StepLengths lengths{0, 0};
  std::string dead_end{};  ///< if not empty: why the method cannot go on
};

class InteriorPointMethod {
 public:
  virtual ~InteriorPointMethod() = default;

  /// The constraints of the Newton systems that it solves.
  [[nodiscard]] virtual const linalg::ConstraintMap& constraints() const = 0;
  /// Places the iterate at the method's own start or, if `warm`, takes it as it is where the method can.
  virtual void start(Iterate& iterate, bool warm) = 0;
  /// After a run has stalled: places the iterate at another start, if the method has one left.
  virtual bool start_again(Iterate& /*iterate*/) { return false; }
  virtual Step step(Iterate& iterate, const Residuals& residuals, NewtonSystem& system) = 0;

  [[nodiscard]] virtual Index iteration_limit() const = 0;
  /// How many iterations without progress mean that the run has stalled.
  [[nodiscard]] virtual Index patience() const = 0;
};

std::unique_ptr<InteriorPointMethod> make_method(const Model& model, const Options& options);

}  // namespace krysdp::core
