#include "core/schedule/arena.hpp"

#include <fmt/format.h>

#include "core/path/path_following.hpp"
#include "core/presolve/clique_tree.hpp"
#include "linalg/work.hpp"

namespace krysdp::core {
namespace {

// Returns the layout's bytes, and starts the threads if they pay.
double admit(const Problem& problem, Context& context, const Policy& policy) {
  // LAPACK counts the workspace of an eigendecomposition, 2n² numbers, in a 32-bit integer.
  constexpr Index kLargestOrder = 32000;
  const linalg::BlockLayout layout = layout_of(problem);
  context.ledger.require(model_bytes(layout), "this problem", "");
  if (layout.largest_stride() > kLargestOrder)
    throw OutOfMemory(
        fmt::format("LAPACK cannot address the memory of a block of order above {}", kLargestOrder));
  context.team.engage(linalg::work::kIterationProducts * layout.product_work() +
                          linalg::work::cholesky(static_cast<double>(problem.rhs().size())) >
                      policy.threaded_work);
  return model_bytes(layout);
}

}  // namespace

double model_bytes(const linalg::BlockLayout& layout) {
  constexpr double kMonitorMatrices = 7;  // C, the best point, and a point under the referee's check
  return kMonitorMatrices * sizeof(double) * static_cast<double>(layout.size());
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

DenseStage::DenseStage(Presolve& presolve, const Referee& referee, Context& context, const Policy& policy)
    : lease(context.ledger, admit(presolve.problem(), context, policy), "this problem"),
      form(presolve.stage(), presolve.weights()),
      monitor(form, referee, context.options.tolerance) {}

std::optional<Verdict> Arena::reduce() {
  const Watch::Scope scope(context.watch, Phase::presolve);
  presolve.run_all(!attempt.barred.faces && !is_in_null_space);
  context.sense = sense_of(presolve.given()).after(presolve.weights().sense);
  attempt.taken.faces = presolve.is_fragile();
  for (const CompactSolution& ray : presolve.suspected_rays()) {
    if (auto answer = referee.given_ray(ray)) return answer;
  }
  const bool ray = presolve.has_seen_ray();
  if (!ray && !presolve.problem().rhs().empty()) return std::nullopt;
  return referee.last_word(
      zero_point(presolve.problem()), Status::stalled,
      ray ? "a ray of the presolved problem cannot be postsolved" : "no constraints are left",
      EngineKind::presolve, ray ? Doubts{.reduced_ray = true} : Doubts{.value = presolve.weights().offset});
}

bool Arena::is_wider_than(double work) const {
  std::int32_t order = 0;
  for (const BlockShape& shape : presolve.problem().blocks())
    order = std::max(order, is_matrix(shape) ? shape.order : 0);
  return context.options.method == Method::predictor_corrector &&
         context.options.newton == Newton::automatic && block_iteration_work(order, 0) > work;
}

const Problem& Arena::path_problem() {
  if (!cliques && !cliques_wait) {
    const bool may =
        is_open && !attempt.barred.cliques && context.options.presolve && is_wider_than(policy.threaded_work);
    cliques = may ? find_cliques(presolve.stage(), context) : Finding{};
  }
  return cliques && cliques->problem ? *cliques->problem : presolve.problem();
}

DenseStage& Arena::open_dense() {
  if (dense) return *dense;
  is_open = false;
  std::optional<CompactSolution> first = start ? std::optional(presolve.redo(*start)) : std::nullopt;
  DenseStage& stage = dense.emplace(presolve, referee, context, policy);
  if (first) stage.start = stage.form.to_model(std::move(*first));
  return stage;
}

}  // namespace krysdp::core
