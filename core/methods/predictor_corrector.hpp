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
  bool start_again(Iterate& iterate) override;
  Step step(Iterate& iterate, const Residuals& residuals, NewtonSystem& system) override;
  [[nodiscard]] Index iteration_limit() const override { return 400; }
  [[nodiscard]] Index patience() const override { return 12; }

 private:
  [[nodiscard]] Accuracy corrector_accuracy(const Point& point, const Residuals& residuals) const;
  [[nodiscard]] double centring(const Point& point, const Residuals& residuals, StepLengths affine) const;
  [[nodiscard]] bool gap_is_closed(const Residuals& residuals) const;
  Step predict_and_correct(Iterate& iterate, const Residuals& residuals, NewtonSystem& system);
  Step remove_residuals(Iterate& iterate, const Residuals& residuals, NewtonSystem& system);
  StepLengths advance(Iterate& iterate, double fraction) const;
  [[nodiscard]] double largest_eta() const;
  void adapt_eta(StepLengths lengths);

  const Model& model_;
  double tolerance_;
  double primal_goal_;  // the ‖r_p‖ that is sure to meet the tolerance
  double eta_;
  Scaling scaling_;
  Point direction_;
  Vector target_, primal_, dual_;
  std::size_t next_start_ = 0;
  bool took_krylov_steps_ = false, careful_ = false;
  bool removed_residuals_ = false;  // in the last attempt
};

}  // namespace krysdp::core
