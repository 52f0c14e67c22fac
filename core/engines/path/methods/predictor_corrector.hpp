// Mehrotra's predictor and corrector. With a factor of M it runs in the self-dual embedding, and repeats the
// corrector where the factor costs many solves. Matrix-free steps hold τ fixed, and need two solves.
#pragma once

#include "core/engines/path/methods/embedding.hpp"
#include "core/engines/path/methods/method.hpp"

namespace krysdp::core {

class PredictorCorrector final : public InteriorPointMethod {
 public:
  PredictorCorrector(const Model& model, const Options& options);

  [[nodiscard]] const linalg::ConstraintMap& constraints() const override { return model_.a; }
  void start(Iterate& iterate, bool warm) override;
  Proposal propose(const Iterate& iterate, const Residuals& residuals, NewtonSystem& system) override;
  Move move(Iterate& iterate, const Residuals& residuals) override;
  bool hold_gap() override {
    kind_ = Kind::centring;
    return true;
  }
  [[nodiscard]] Index iteration_limit() const override { return 400; }
  [[nodiscard]] Index patience() const override { return 12; }

 private:
  enum class Kind { embedded, matrix_free, residuals, centring };
  /// What a step starts from.
  struct At {
    const Iterate& iterate;
    const Residuals& residuals;
    NewtonSystem& system;
    Accuracy accuracy;
  };
  /// A corrector aims at σ μ.
  struct Aim {
    double mu, sigma;
  };

  [[nodiscard]] Kind next_kind(const Residuals& residuals, const Traits& traits) const;
  Proposal embedded_step(const At& at);
  Proposal matrix_free_step(const At& at);
  Proposal residual_step(const At& at);
  Proposal centring_step(const At& at);

  /// Leaves the affine direction, and how far it reaches.
  SolveReport predict(const At& at, StepLengths& affine);
  SolveReport correct(const At& at, Aim aim, double product);
  void correct_again(const At& at, Aim aim, int most, SolveReport& total);
  SolveReport solve(const At& at, double weight, const Accuracy& accuracy);
  Proposal proposal(const At& at, const SolveReport& report);

  [[nodiscard]] Accuracy corrector_accuracy(const Point& point, const Residuals& residuals) const;
  [[nodiscard]] static Accuracy rough(Accuracy accuracy);
  [[nodiscard]] double centring(const At& at, StepLengths affine, double least_power) const;
  [[nodiscard]] double final_gap(const Residuals& residuals) const;
  StepLengths reach_of_corrector(const Iterate& iterate, double tolerance);
  void add_point(double factor, const Point& point);
  [[nodiscard]] StepLengths reach(const Iterate& iterate, double limit, double tolerance) const;

  /// Relative accuracies of the Lanczos step lengths.
  static constexpr double kRoughReach = 0.02;
  static constexpr double kFineReach = 0.003;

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
  double fraction_ = 0;         // of the way to the boundary, for the last proposal
  Kind kind_ = Kind::embedded;  // likewise
  bool adapts_eta_ = false, is_aho_ = false;
};

}  // namespace krysdp::core
