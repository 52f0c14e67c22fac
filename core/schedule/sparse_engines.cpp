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
bool rival_fits(const SparseRun& run) {
  const Ledger& ledger = run.context.ledger;
  return dense_bytes(layout_of(run.rival), run.context.options.method) <= ledger.spare() + ledger.used();
}

template <class Sparse>
std::optional<Verdict> run_sparse(Sparse& engine, double budget, const SparseRun& run) {
  Context& context = run.context;
  const bool has_rival = rival_fits(run);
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

bool is_mostly_manifold(const factored::Structure& structure, const Policy& policy) {
  const std::size_t others =
      std::max(structure.generals.rhs.size() + structure.kernels.size(), structure.loose_rows.size());
  return static_cast<double>(others) <= policy.other_constraints * static_cast<double>(structure.rows());
}

// Many constraints need not make the rival costly, since it can do without M.
std::optional<Verdict> run_factored(factored::Structure structure, const SparseRun& run) {
  const Policy& policy = run.policy;
  const bool suits = is_mostly_manifold(structure, policy);
  const double products = linalg::work::kIterationProducts * layout_of(run.rival).product_work();
  const double budget =
      suits ? policy.sparse_iterations * iteration_work(run.rival) : policy.trial_iterations * products;
  const bool is_trial = !suits && rival_fits(run);
  if (is_trial && budget < policy.factored_steps * Factored::step_work(structure)) return std::nullopt;
  run.context.team.engage(structure.rows() > 1000);  // its steps are very short
  run.context.watch.decide(
      fmt::format("the factored engine goes first: the block is wide, and its constraints {}",
                  suits ? "fix the diagonal" : "are sparse"));
  const Factored::Limits trial{
      static_cast<Index>(policy.low_rank * std::sqrt(static_cast<double>(structure.rows()))),
      policy.trial_patience};
  Factored engine(run.presolve, std::move(structure), is_trial ? trial : Factored::Limits{}, run.start,
                  run.referee, run.context);
  return run_sparse(engine, budget, run);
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
  return run_sparse(engine, run.policy.sparse_iterations * iteration_work(run.rival), run);
}

}  // namespace krysdp::core
