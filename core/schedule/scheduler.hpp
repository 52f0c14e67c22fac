// Decides what runs next: which engine, and with which Newton system. It goes by counted work and never by
// the clock, and tells the watch why.
#pragma once

#include <optional>

#include "core/engine/referee.hpp"
#include "core/schedule/policy.hpp"

namespace krysdp::core {

/// What makes most runs faster, and can keep a few from their last digits.
struct Shortcuts {
  bool faces = false, cliques = false, symmetry = false, matrix_free = false;

  [[nodiscard]] bool any() const { return faces || cliques || symmetry || matrix_free; }
};

struct Attempt {
  const Shortcuts barred{};
  bool converted = false;  ///< to cliques
  Shortcuts taken{};       ///< those of the others that it has used, and could afford to do without
};

/// Tries the engines that store no dense block, and then adds chordal conversion to the presolve
/// steps if that pays. Nothing if the dense engines have to answer. `start` is a point of the problem as
/// given.
std::optional<Verdict> schedule_wide(Presolve& presolve, Referee& referee,
                                     const std::optional<CompactSolution>& start, Attempt& attempt,
                                     Context& context, const Policy& policy);

}  // namespace krysdp::core
