// The inexact infeasible method of Bellavia and Pieraccini (2004), after Kojima, Megiddo and Mizuno.
// Equation numbers are the paper's.
#pragma once

#include "core/cones/scaling.hpp"
#include "core/methods/method.hpp"

namespace krysdp::core {

class Kmm final : public InteriorPointMethod {
 public:
  /// γ₁, γ₂ and γ₃ of (2.15).
  struct Neighbourhood {
    double centrality, primal, dual;
  };

  Kmm(const Model& model, const KmmOptions& options);

  [[nodiscard]] const linalg::ConstraintMap& constraints() const override { return model_.a; }
  void start(Iterate& iterate, bool warm) override;
  Step step(Iterate& iterate, const Residuals& residuals, NewtonSystem& system) override;
  [[nodiscard]] Index iteration_limit() const override { return 1000; }
  [[nodiscard]] Index patience() const override { return 60; }

  [[nodiscard]] const Neighbourhood& neighbourhood() const { return gamma_; }
  [[nodiscard]] const Point& direction() const { return direction_; }

 private:
  bool acceptable(const Iterate& iterate, const Residuals& residuals, double dual_error, double alpha);

  const Model& model_;
  KmmOptions options_;
  Neighbourhood gamma_{};
  Scaling scaling_;
  PathProbe probe_;
  Point direction_;
  Vector target_, image_, trial_;
};

}  // namespace krysdp::core
