// The inside of a PreciseProblem. Its right-hand sides end with the constant.
#pragma once

#include "core/problem/exact.hpp"
#include "krysdp/precise.hpp"

namespace krysdp::core {

struct PreciseAccess {
  static const std::vector<std::string>& rhs(const PreciseProblem& problem) { return problem.rhs_; }
  static const std::vector<PreciseEntry>& entries(const PreciseProblem& problem) { return problem.entries_; }
  /// `like` has the blocks, the count of constraints, and perhaps a file's own variables. Frames are
  /// expanded, within the memory.
  static PreciseProblem make(const Problem& like, ExactData terms, double memory);
  /// With what the builder's sums have lost to rounding, and with its frames expanded. Nothing if there is
  /// neither.
  static std::optional<PreciseProblem> completed(const PreciseProblem& problem, double memory);
};

}  // namespace krysdp::core
