#include "core/schedule/sparse_engines.hpp"

#include <fmt/format.h>

#include "core/dual/dual_scaling.hpp"
#include "core/engine/scaled_form.hpp"
#include "core/factored/factored.hpp"
#include "core/path/path_following.hpp"
#include "core/presolve/clique_tree.hpp"
#include "core/schedule/guarded.hpp"
#include "linalg/work.hpp"

namespace krysdp::core {
namespace {

// An engine hands over only if path following has room.
template <class Sparse>
std::optional<Verdict> run_sparse(Sparse& engine, const SparseRun& run) {
  Context& context = run.context;
  const Problem& rival = run.rival;
  const double budget = run.policy.sparse_iterations * iteration_work(rival);
  const bool has_rival =
      dense_bytes(layout_of(rival), context.options.method) <= context.ledger.spare() + context.ledger.used();
  Turn turn = guarded(engine.kind(), context, [&] { return engine.advance(has_rival ? budget : kInfinity); });
  if (turn.answer) return std::move(turn.answer);
  if (has_rival && turn.outcome != Turn::Outcome::ended) {
    context.watch.decide(
        fmt::format("the {} engine hands over to path following: {}", to_string(engine.kind()), turn.reason));
    run.referee.keep(engine.point(), engine.kind());
    return std::nullopt;
  }
  return run.referee.last_word(engine.point(), turn.status, turn.reason, engine.kind());
}

}  // namespace

double model_bytes(const linalg::BlockLayout& layout) {
  constexpr double kMonitorMatrices = 7;  // C, the best point, and a point under the referee's check
  return kMonitorMatrices * sizeof(double) * static_cast<double>(layout.size());
}

double dense_bytes(const linalg::BlockLayout& layout, Method method) {
  return model_bytes(layout) + PathFollowing::bytes(layout, method);
}

double iteration_work(const Problem& problem) {
  Vector constraints(problem.blocks().size());
  const Entry* last = nullptr;
  for (const Entry& entry : problem.entries()) {
    constraints[entry.block] +=
        last == nullptr || last->matrix != entry.matrix || last->block != entry.block ? 1 : 0;
    last = &entry;
  }
  double work = 0;
  for (std::size_t b = 0; b < constraints.size(); ++b) {
    if (is_matrix(problem.blocks()[b]))
      work += block_iteration_work(problem.blocks()[b].order, constraints[b]);
  }
  return work;
}

std::optional<Verdict> run_factored(factored::Structure structure, const SparseRun& run) {
  run.context.team.engage(structure.rows() > 1000);  // its steps are very short
  run.context.watch.decide(
      "the factored engine goes first: the block is wide, and its constraints fix the diagonal");
  Factored engine(run.presolve, std::move(structure), run.start, run.referee, run.context);
  return run_sparse(engine, run);
}

std::optional<Verdict> run_dual_scaling(const SparseRun& run) {
  const Problem& problem = run.presolve.problem();
  const double most = iteration_work(run.rival) / run.policy.dual_scaling_advantage;
  if (dual::SparseSlack::least_work(problem) > most) return std::nullopt;
  dual::SparseSlack slack(problem);
  if (slack.system_work() + DualScaling::kFactorsPerStep * slack.factor().factor_work() > most ||
      slack.bytes() > run.context.ledger.spare()) {
    return std::nullopt;
  }
  run.context.watch.decide("dual scaling goes first: S has a sparse factor, and the constraints are few");
  run.context.team.engage(slack.system_work() > run.policy.threaded_work);
  DualScaling engine(run.presolve, slack, run.start, run.referee, run.context);
  return run_sparse(engine, run);
}

}  // namespace krysdp::core
