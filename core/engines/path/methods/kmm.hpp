// The inexact infeasible method of Bellavia and Pieraccini (2004), after Kojima, Megiddo and Mizuno.
// Equation numbers are the paper's.
#pragma once

#include "core/engines/path/methods/method.hpp"
#include "core/engines/path/probe.hpp"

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
  Proposal propose(const Iterate& iterate, const Residuals& residuals, NewtonSystem& system) override;
  Move move(Iterate& iterate, const Residuals& residuals) override;
  [[nodiscard]] Index iteration_limit() const override { return 1000; }
  [[nodiscard]] Index patience() const override { return 60; }

  [[nodiscard]] const Neighbourhood& neighbourhood() const { return gamma_; }
  [[nodiscard]] const Point& direction() const { return direction_; }

 private:
  bool acceptable(const Iterate& iterate, const Residuals& residuals, double alpha);

  const Model& model_;
  KmmOptions options_;
  Neighbourhood gamma_{};
  linalg::ScalingMap map_;
  PathProbe probe_;
  Point direction_;
  Vector target_, image_, trial_;
  double dual_error_ = 0;  // that the direction leaves
};

}  // namespace krysdp::core
