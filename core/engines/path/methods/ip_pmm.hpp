// The interior point-proximal method of multipliers of Pougkakiotis and Gondzio (2021). Equation numbers are
// the paper's. docs/methods.md lists where this departs from it.
#pragma once

#include "core/engines/path/methods/method.hpp"
#include "core/engines/path/methods/regularised_system.hpp"
#include "core/engines/path/probe.hpp"

namespace krysdp::core {

class IpPmm final : public InteriorPointMethod {
 public:
  static constexpr double kCentrality = 0.9;  ///< γ_μ

  explicit IpPmm(const Model& model);

  [[nodiscard]] const linalg::ConstraintMap& constraints() const override {
    return regularised_.constraints();
  }
  /// The neighbourhood is built around the start (3.5), so a warm one is not used.
  void start(Iterate& iterate, bool warm) override;
  Proposal propose(const Iterate& iterate, const Residuals& residuals, NewtonSystem& system) override;
  Move move(Iterate& iterate, const Residuals& residuals) override;
  [[nodiscard]] Index iteration_limit() const override { return 5000; }
  [[nodiscard]] Index patience() const override { return 300; }

  /// The proximal estimates Ξ and λ, as x and y, and the constant K_N of (3.6).
  [[nodiscard]] const Point& estimates() const { return estimates_; }
  [[nodiscard]] double radius() const { return radius_; }

 private:
  double misfit(const Point& point, const Residuals& residuals, double weight, double mu);
  bool acceptable(const Iterate& iterate, double mu, double alpha);

  const Model& model_;
  RegularisedSystem regularised_;
  linalg::ScalingMap map_;
  PathProbe probe_;
  Point estimates_, direction_, trial_;
  Residuals initial_, at_trial_;
  Vector primal_, dual_, target_;
  double initial_mu_ = 0, radius_ = 0, sigma_ = 0;
  Index since_update_ = 0;
};

}  // namespace krysdp::core
