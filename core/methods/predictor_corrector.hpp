// Mehrotra's predictor and corrector, with separate primal and dual step lengths.
#pragma once

#include "core/cones/scaling.hpp"
#include "core/methods/method.hpp"

namespace krysdp::core {

class PredictorCorrector final : public InteriorPointMethod {
 public:
  PredictorCorrector(const Model& model, double tolerance);

  [[nodiscard]] const linalg::ConstraintMap& constraints() const override { return model_.a; }
  void start(Iterate& iterate, bool warm) override;
  Step step(Iterate& iterate, const Residuals& residuals, NewtonSystem& system) override;
  [[nodiscard]] Index iteration_limit() const override { return 200; }
  [[nodiscard]] Index patience() const override { return 12; }

 private:
  [[nodiscard]] Accuracy accuracy(const Iterate& iterate, const Residuals& residuals, double eta) const;
  [[nodiscard]] double centring(const Iterate& iterate, const Residuals& residuals, StepLengths affine) const;

  const Model& model_;
  double tolerance_;
  Scaling scaling_;
  Point direction_;
  Vector target_, primal_;
  double last_step_ = 1;
};

}  // namespace krysdp::core
