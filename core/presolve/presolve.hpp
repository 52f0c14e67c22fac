// The stack of presolve steps, and the way back through it.
#pragma once

#include <deque>
#include <span>

#include "core/presolve/step.hpp"

namespace krysdp::core {

/// The steps that a run takes, in order.
std::vector<Finder> presolve_plan(const Problem& problem, const Options& options);

class Presolve {
 public:
  /// Starts with an empty stack. Throws OutOfMemory.
  Presolve(const Problem& given, Context& context);

  /// Throws StopRequest or OutOfMemory, and leaves a valid stack then too.
  void run(std::span<const Finder> plan);

  [[nodiscard]] const Problem& given() const { return given_; }
  [[nodiscard]] const Problem& problem() const { return stage_.problem(); }
  Stage& stage() { return stage_; }
  [[nodiscard]] const Weights& weights() const { return weights_; }
  /// Points of the given problem that the steps take for proofs of infeasibility. They have still to be
  /// checked.
  [[nodiscard]] const std::vector<CompactSolution>& suspected_rays() const { return rays_; }

  [[nodiscard]] CompactSolution undo(CompactSolution point, Reading reading) const;
  [[nodiscard]] CompactSolution redo(CompactSolution point) const;

 private:
  const Problem& given_;
  Context& context_;
  Lease lease_;
  std::deque<Problem> problems_;  // after each step
  std::vector<std::unique_ptr<PresolveStep>> steps_;
  Stage stage_;
  Weights weights_;
  std::vector<CompactSolution> rays_;
};

}  // namespace krysdp::core
