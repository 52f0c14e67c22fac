// What the path-following loop asks of an interior-point method.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "core/engines/path/iterate.hpp"
#include "core/newton/newton_system.hpp"
#include "krysdp/options.hpp"

namespace krysdp::core {

/// A direction, with the equation A ΔX + ρ Δy = r_p that it is meant to solve to within η X•S.
struct Proposal {
  SolveReport solve;  ///< unless it is accepted, the rest means nothing
  double eta = 0;
  const Point* direction = nullptr;
  View primal{};                              ///< r_p
  double regularisation = 0;                  ///< ρ
  double dual_bound = 0, centring_bound = 0;  ///< on what it leaves in the other two equations
};

struct Move {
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
  virtual Proposal propose(const Iterate& iterate, const Residuals& residuals, NewtonSystem& system) = 0;
  /// Steps along the last proposal.
  virtual Move move(Iterate& iterate, const Residuals& residuals) = 0;

  /// From now on the steps keep the gap, and only approach the central path. False if the method has none
  /// such.
  virtual bool hold_gap() { return false; }

  [[nodiscard]] virtual Index iteration_limit() const = 0;
  /// How many iterations without progress mean that the run has stalled.
  [[nodiscard]] virtual Index patience() const = 0;
};

std::unique_ptr<InteriorPointMethod> make_method(const Model& model, const Options& options);

}  // namespace krysdp::core
