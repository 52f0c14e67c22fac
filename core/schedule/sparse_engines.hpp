// The engines that store no dense block, and the work of the path following that they are weighed against.
#pragma once

#include "core/engine/referee.hpp"
#include "core/factored/structure.hpp"
#include "core/schedule/policy.hpp"
#include "linalg/block_layout.hpp"

namespace krysdp::core {

/// The dense matrices that any engine on the scaled model needs, and those of path following with them.
double model_bytes(const linalg::BlockLayout& layout);
double dense_bytes(const linalg::BlockLayout& layout, Method method);
/// The work of an exact iteration, as if the blocks' parts of M did not overlap.
double iteration_work(const Problem& problem);

struct SparseRun {
  const Presolve& presolve;
  const Problem& rival;  ///< what path following would solve
  Referee& referee;
  const std::optional<CompactSolution>& start;
  Context& context;
  const Policy& policy;
};

bool is_mostly_manifold(const factored::Structure& structure, const Policy& policy);
/// Nothing if it does not pay, or hands over.
std::optional<Verdict> run_factored(factored::Structure structure, const SparseRun& run);
/// Nothing if it does not pay, or hands over.
std::optional<Verdict> run_dual_scaling(const SparseRun& run);

}  // namespace krysdp::core
