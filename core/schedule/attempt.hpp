// What the parts of one attempt at a problem share.
#pragma once

#include "core/judge/judge.hpp"
#include "core/schedule/policy.hpp"

namespace krysdp::core {

/// What makes most runs faster, and can keep a few from their last digits.
struct Shortcuts {
  bool faces = false, cliques = false, symmetry = false, null_space = false, frames = false,
       matrix_free = false;
  bool usual_start = false;  ///< if the best point is far larger

  [[nodiscard]] bool any() const {
    return faces || cliques || symmetry || null_space || frames || matrix_free || usual_start;
  }
};

struct Attempt {
  Presolve& presolve;
  Judge& judge;
  const std::optional<CompactSolution>& start;  ///< of the problem as given
  Context& context;
  const Policy& policy;
  Shortcuts barred{};
  bool wide_engine_failed = false;  ///< it is seeded, and would fail again after a restart
  Shortcuts taken{};                ///< those that it has used, and could afford to do without
  std::optional<CompactSolution>
      guide{};  ///< the best point before the restart, if the usual start is barred

  [[nodiscard]] std::optional<CompactSolution> presolved_start() const {
    return start ? std::optional(presolve.redo(*start)) : std::nullopt;
  }
  /// Whether the options let an engine run.
  [[nodiscard]] bool allows(EngineKind engine) const {
    const Options& options = context.options;
    if (options.engine) return options.engine == engine;
    return engine == EngineKind::path_following ||
           (options.method == Method::predictor_corrector && options.newton == Newton::automatic);
  }
};

}  // namespace krysdp::core
