// The interior-point loop that every method runs in. One advance is one attempt at an iteration.
#pragma once

#include <array>
#include <memory>

#include "core/engines/engine.hpp"
#include "core/engines/path/methods/method.hpp"
#include "core/judge/monitor.hpp"

namespace krysdp::core {

/// (3.2) of Bellavia and Pieraccini: ‖r‖ ≤ η X•S, with r recomputed from the direction. It holds only if
/// the other two equations are within their bounds too.
struct ForcingTest {
  double residual;
  bool holds;
};
ForcingTest test_forcing(const Model& model, const Proposal& proposal, double gap);

class PathFollowing final : public Engine {
 public:
  /// Starts from the given point if there is one and the method can.
  PathFollowing(std::unique_ptr<InteriorPointMethod> method, std::optional<Point> start, Monitor& monitor,
                Context& context);

  /// The memory of a run with this method, without its Newton system.
  static double bytes(const linalg::BlockLayout& layout, Method method);

  [[nodiscard]] EngineKind kind() const override { return EngineKind::path_following; }
  [[nodiscard]] const linalg::ConstraintMap& constraints() const { return method_->constraints(); }
  /// The system for the next advance.
  void use(NewtonSystem& system) { system_ = &system; }
  Turn advance(double budget) override;
  bool hold_gap() { return method_->hold_gap(); }
  /// Judges the iterate, and whether the path is still worth following.
  Turn review();

  [[nodiscard]] const Iterate& iterate() const { return iterate_; }
  [[nodiscard]] double error() const { return error_; }

 private:
  bool has_stalled(const Errors& errors);
  bool deserves_polish(const Turn& turn);

  std::unique_ptr<InteriorPointMethod> method_;
  Monitor& monitor_;
  Context& context_;
  NewtonSystem* system_ = nullptr;
  Iterate iterate_;
  Residuals residuals_;
  Iteration record_;  // of the iteration under way, refused attempts included
  std::array<double, 4> records_{kInfinity, kInfinity, kInfinity, kInfinity};  // of each measure of progress
  Index steps_ = 0, without_progress_ = 0;
  double error_ = kInfinity;
  double next_polish_ = 0;  // the objective at which a ray is polished next
};

}  // namespace krysdp::core
