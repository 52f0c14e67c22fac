// What the candidates of one attempt share.
#pragma once

#include <optional>

#include "core/engine/monitor.hpp"
#include "core/schedule/candidate.hpp"

namespace krysdp::core {

/// What makes most runs faster, and can keep a few from their last digits.
struct Shortcuts {
  bool faces = false, cliques = false, symmetry = false, null_space = false, matrix_free = false;

  [[nodiscard]] bool any() const { return faces || cliques || symmetry || null_space || matrix_free; }
};

struct Attempt {
  const Shortcuts barred{};
  bool wide_engine_failed = false;  ///< now or before: it is seeded, and would fail again
  Shortcuts taken{};                ///< those of the others that it has used, and could afford to do without
};

/// The scaled model, on which splitting and path following work.
struct DenseStage {
  /// Throws OutOfMemory.
  DenseStage(Presolve& presolve, const Referee& referee, Context& context, const Policy& policy);

  Lease lease;
  ScaledForm form;
  Monitor monitor;
  std::optional<Point> start;
};

class Arena {
 public:
  Presolve& presolve;
  Referee& referee;
  const std::optional<CompactSolution>& start;  ///< of the problem as given
  Attempt& attempt;
  Context& context;
  const Policy& policy;

  /// The problem can change, and the wide engines can work on it, until a step or the scaled model takes
  /// over.
  bool is_open = true;
  /// The search for cliques waits while an engine runs that seldom hands over.
  bool cliques_wait = false;
  /// Krylov steps get worse on that side.
  bool is_in_null_space = false;
  std::optional<Finding> cliques{};
  std::optional<DenseStage> dense{};

  /// Runs the usual steps of presolve. A verdict if they leave nothing for an engine.
  std::optional<Verdict> reduce();
  /// Whether the options leave the choice of an engine open, and the largest block takes this much work in an
  /// iteration.
  [[nodiscard]] bool is_wider_than(double work) const;
  /// What path following would solve: after chordal conversion, if that pays.
  const Problem& path_problem();
  /// Makes the scaled model, the first time.
  DenseStage& open_dense();
};

/// The dense matrices that any engine on the scaled model needs.
double model_bytes(const linalg::BlockLayout& layout);
/// The work of an exact iteration, as if the blocks' parts of M did not overlap.
double iteration_work(const Problem& problem);

}  // namespace krysdp::core
