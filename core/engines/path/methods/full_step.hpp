// The two full-step methods. Both follow the central paths of perturbed problems, whose residuals are ν times
// those of the start ζ(I, 0, I), and both take only full Nesterov–Todd steps. With V² = X S / μ:
//
//     full-newton (Mansouri 2012):  δ = ½‖V⁻¹ − V‖, a feasibility step and then centring steps;
//     full-nt (Pirhaji et al. 2017):  δ = ‖I − V‖, one step in the kernel direction.
#pragma once

#include "core/engines/path/methods/method.hpp"
#include "core/engines/path/probe.hpp"

namespace krysdp::core {

class FullStep final : public InteriorPointMethod {
 public:
  /// Where the method stands after its last step.
  struct State {
    double zeta = 0, nu = 1, proximity = 0;
    Index centring_steps = 0;  ///< since the last feasibility step
    Index steps = 0;           ///< since the last restart
  };

  FullStep(const Model& model, const Options& options);

  [[nodiscard]] const linalg::ConstraintMap& constraints() const override { return model_.a; }
  /// The analysis needs the method's own start, so a warm one is not used.
  void start(Iterate& iterate, bool warm) override;
  Proposal propose(const Iterate& iterate, const Residuals& residuals, NewtonSystem& system) override;
  Move move(Iterate& iterate, const Residuals& residuals) override;
  [[nodiscard]] Index iteration_limit() const override;
  [[nodiscard]] Index patience() const override { return iteration_limit(); }

  [[nodiscard]] const State& state() const { return state_; }
  [[nodiscard]] double theta() const { return 1 / ((centres_ ? 4 : 15) * model_.degree()); }
  [[nodiscard]] double tau() const { return centres_ ? 1.0 / 8 : 1.0 / 5; }
  /// The papers' bound on the steps from the current start until gap and residuals are below epsilon.
  [[nodiscard]] double step_bound(double epsilon) const;

 private:
  [[nodiscard]] double mu() const { return state_.nu * state_.zeta * state_.zeta; }
  [[nodiscard]] double allowed_error(const Point& point) const;
  [[nodiscard]] double bound() const;
  void restart(Iterate& iterate, double zeta);
  SolveReport solve(const Iterate& iterate, const Residuals& residuals, NewtonSystem& system, double theta,
                    Point& direction);
  double proximity(const Iterate& iterate, double theta);
  double widen(const Iterate& iterate);

  const Model& model_;
  bool centres_, adaptive_;
  double tolerance_;
  State state_;
  double share_ = 0;  // the θ of the last proposal
  Residuals initial_;
  linalg::ScalingMap map_;
  PathProbe probe_;
  Point direction_, shortest_, longest_;
  Vector primal_, dual_, target_;
};

}  // namespace krysdp::core
