// Mehrotra's predictor and corrector. With a factor of M it runs in the self-dual embedding, and repeats the
// corrector where the factor costs many solves. Matrix-free steps hold τ fixed, and need two solves.
#pragma once

#include "core/path/methods/embedding.hpp"
#include "core/path/methods/method.hpp"

namespace krysdp::core {

class PredictorCorrector final : public InteriorPointMethod {
 public:
  PredictorCorrector(const Model& model, const Options& options);

  [[nodiscard]] const linalg::ConstraintMap& constraints() const override { return model_.a; }
  void start(Iterate& iterate, bool warm) override;
  Proposal propose(const Iterate& iterate, const Residuals& residuals, NewtonSystem& system) override;
  Move move(Iterate& iterate, const Residuals& residuals) override;
  bool hold_gap() override { return holds_gap_ = true; }
  [[nodiscard]] Index iteration_limit() const override { return 400; }
  [[nodiscard]] Index patience() const override { return 12; }

 private:
  /// A corrector aims at σ μ.
  struct Aim {
    double mu, sigma;
    Accuracy accuracy;
  };

  [[nodiscard]] Accuracy corrector_accuracy(const Point& point, const Residuals& residuals) const;
  [[nodiscard]] double centring(const Point& point, const Residuals& residuals, StepLengths affine) const;
  [[nodiscard]] double final_gap(const Residuals& residuals) const;
  SolveReport solve(const Residuals& residuals, double weight, const Accuracy& accuracy,
                    NewtonSystem& system);
  Proposal predict_and_correct(const Iterate& iterate, const Residuals& residuals, bool embeds,
                               NewtonSystem& system);
  SolveReport correct(const Iterate& iterate, const Residuals& residuals, const Aim& aim, double product,
                      NewtonSystem& system);
  Index correct_again(const Iterate& iterate, const Residuals& residuals, const Aim& aim, int most,
                      NewtonSystem& system);
  StepLengths reach_of_corrector(const Iterate& iterate, double tolerance);
  Proposal remove_residuals(const Residuals& residuals, NewtonSystem& system);
  void add_point(double factor, const Point& point);
  [[nodiscard]] StepLengths reach(const Iterate& iterate, double limit, double tolerance) const;

  const Model& model_;
  double tolerance_, dual_start_;
  double primal_goal_;  // the ‖r_p‖ that is sure to meet the tolerance
  double eta_;
  linalg::ScalingMap map_;
  Embedding embedding_;
  Embedding::Step step_;
  Point direction_;
  std::optional<Point> last_direction_;  // while a further corrector is tried
  Vector target_, primal_;
  double last_length_ = 0;
  double fraction_ = 0;  // of the way to the boundary, for the last proposal
  bool adapts_eta_ = false, holds_gap_ = false, is_aho_ = false;
  bool removed_residuals_ = false;  // in the last attempt
};

}  // namespace krysdp::core
