// The dual-scaling interior-point method (Benson, Ye and Zhang 2000), for a wide sparse S and few
// constraints. Its iterates are y and a sparse factor of S. X is formed once, at the end, as R Rᵀ.
#pragma once

#include "core/engines/dual/sparse_slack.hpp"
#include "core/engines/engine.hpp"

namespace krysdp::core {

class DualScaling final : public Engine {
 public:
  static constexpr double kFactorsPerStep = 6;  ///< about

  /// Of a start it takes y. Throws OutOfMemory.
  DualScaling(const Presolve& presolve, dual::SparseSlack& slack, const std::optional<CompactSolution>& start,
              Judge& judge, Context& context);

  [[nodiscard]] EngineKind kind() const override { return EngineKind::dual_scaling; }
  Turn advance(double budget) override;

 private:
  [[nodiscard]] CompactSolution point_at(const Vector& y) const;
  void offer();
  [[nodiscard]] bool stands_still();
  void form_system();
  [[nodiscard]] Vector direction(double mu) const;
  bool try_point(double length, View step, double tau);
  double step_inside();
  void locate();
  double reach(View step, double most);
  double barrier(double length, View step);
  double step_along_path();
  std::optional<Verdict> finish();
  [[nodiscard]] Errors errors() const;

  const Problem& problem_;
  const Weights& weights_;
  Judge& judge_;
  Context& context_;
  dual::SparseSlack& slack_;
  Lease lease_;
  dual::BarrierSystem system_;  // with M factored
  Vector y_, pull_, push_;      // the last two are M⁻¹ b and M⁻¹ A(Z)
  Vector x_, x_y_;              // the last factor tried, and its y
  double tau_ = 0, work_ = 0, reach_ = 0;
  double mu_ = kInfinity, distance_ = 0;  // of the nearest point of the path
  Index width_, steps_ = 0;
  std::array<double, 2> goals_{kInfinity, kInfinity};  // for τ, and for the gap
  Index last_gain_ = 0;
};

}  // namespace krysdp::core
