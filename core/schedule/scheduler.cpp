#include "core/schedule/scheduler.hpp"

#include <fmt/format.h>

#include <utility>

#include "core/presolve/clique_tree.hpp"
#include "core/schedule/sparse_engines.hpp"

namespace krysdp::core {

std::optional<Verdict> schedule_wide(Presolve& presolve, Referee& referee,
                                     const std::optional<CompactSolution>& start, Attempt& attempt,
                                     Context& context, const Policy& policy) {
  const Watch::Scope scope(context.watch, Phase::planning);
  const Options& options = context.options;
  const linalg::BlockLayout layout = layout_of(presolve.problem());
  const bool is_free = options.method == Method::predictor_corrector && options.newton == Newton::automatic;
  const double work = is_free ? block_iteration_work(static_cast<double>(layout.largest_stride()), 0) : 0;
  const bool wide = work > policy.threaded_work;
  const bool may_convert = !attempt.barred.cliques && wide && options.presolve;
  const bool sparse_engines = work > policy.factored_work && is_semidefinite_program(presolve.problem());
  std::optional<factored::Structure> structure;
  if (sparse_engines) structure = factored::find_structure(presolve.problem(), context.watch.poll);
  const bool suits = structure && is_mostly_manifold(*structure, policy);
  // With every row on its manifold it seldom hands over, so the search for cliques can wait.
  const bool waits = suits && structure->loose_rows.empty();
  Finding conversion = may_convert && !waits ? find_cliques(presolve.stage(), context) : Finding{};
  const std::optional<CompactSolution> first =
      sparse_engines && start ? std::optional(presolve.redo(*start)) : std::nullopt;
  const auto run = [&] {
    return SparseRun{presolve, conversion.problem ? *conversion.problem : presolve.problem(),
                     referee,  first,
                     context,  policy};
  };
  if (auto verdict = suits ? run_factored(std::move(*structure), run()) : std::nullopt) return verdict;
  if (!wide) return std::nullopt;
  if (may_convert && waits) conversion = find_cliques(presolve.stage(), context);
  if (auto verdict = sparse_engines ? run_dual_scaling(run()) : std::nullopt) return verdict;
  if (auto verdict = structure && !suits ? run_factored(std::move(*structure), run()) : std::nullopt)
    return verdict;
  const double whole = iteration_work(presolve.problem());
  if (presolve.push(std::move(conversion))) {
    const linalg::BlockLayout parts = layout_of(presolve.problem());
    context.watch.decide(
        fmt::format("chordal conversion pays: {} blocks of order up to {}, and {} constraints", parts.count(),
                    parts.largest_stride(), presolve.problem().rhs().size()));
    attempt.converted = true;
    attempt.taken.cliques = whole < policy.affordable_iteration;
  }
  return std::nullopt;
}

}  // namespace krysdp::core
