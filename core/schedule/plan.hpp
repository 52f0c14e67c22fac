// The order of presolve and the engines: the cheap and sure before the dear and doubtful.
#pragma once

#include "core/engines/dual/sparse_slack.hpp"
#include "core/engines/factored/structure.hpp"
#include "core/schedule/turns.hpp"

namespace krysdp::core {

/// It owns the engines, so it must live until the judge has settled their offers.
class Plan {
 public:
  explicit Plan(Attempt& attempt) : attempt_(attempt), context_(attempt.context), policy_(attempt.policy) {}

  /// Throws StopRequest, OutOfMemory, or InvalidOptions if a named engine does not take the problem.
  Verdict follow();

 private:
  using Answer = std::optional<Verdict>;

  Answer reduce(bool with_faces = true);
  Answer try_factored_on_manifold();
  Answer try_dual_scaling();
  Answer try_factored_on_trial();
  bool reduce_by_symmetry();
  void convert_to_cliques();
  bool turn_to_null_space();
  void find_frames();

  /// Runs an engine for wide blocks. Without a verdict it has handed over.
  Answer run(std::unique_ptr<Engine> engine, double budget);
  /// Changes the problem.
  void push(Finding finding);
  /// Searches once. The result is what path following would solve: after chordal conversion, if that pays.
  const Problem& seek_cliques();

  [[nodiscard]] const Problem& problem() const { return attempt_.presolve.problem(); }
  /// Whether such an engine may run, on a block that takes more than this work in an iteration.
  [[nodiscard]] bool admits(EngineKind engine, double least_work) const;
  [[nodiscard]] bool may_presolve() const;
  [[nodiscard]] bool may_factor() const;
  /// The work of path following, which is infinite if it cannot run.
  [[nodiscard]] double path_work(const Problem& problem) const;

  Attempt& attempt_;
  Context& context_;
  const Policy& policy_;
  const bool has_wide_engines_ = !attempt_.wide_engine_failed;
  std::optional<factored::Structure> structure_;
  std::optional<Finding> cliques_;
  std::unique_ptr<dual::SparseSlack> slack_;
  std::unique_ptr<Engine> engine_;
  std::optional<Turns> turns_;
};

}  // namespace krysdp::core
