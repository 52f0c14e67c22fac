#include "core/newton/catalogue.hpp"

#include <array>
#include <utility>

#include "core/newton/krylov_systems.hpp"
#include "core/newton/split_system.hpp"
#include "krysdp/errors.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::core {

std::string_view describe(SolveKind kind) {
  constexpr std::array kNames{"a factor of M", "the diagonal preconditioner", "the low-rank preconditioner",
                              "the commutator", "the split system"};
  return kNames.at(static_cast<std::size_t>(kind));
}

std::vector<SolveKind> Catalogue::offered() const {
  const Newton choice = context_.options.newton;
  const bool any = choice == Newton::automatic || choice == Newton::inexact;
  std::vector<SolveKind> kinds;
  if (choice == Newton::automatic || choice == Newton::exact) kinds.push_back(SolveKind::exact);
  if (any || choice == Newton::pcg || choice == Newton::cr) {
    kinds.push_back(SolveKind::jacobi);
    if (!a_.layout().has_iterative_parts()) return kinds;
    kinds.push_back(SolveKind::low_rank);
    if (!damped() && a_.frames().empty()) kinds.push_back(SolveKind::commutator);
  }
  // A Aᵀ is dense in a frame, and costs as much as M.
  if (!a_.frames().empty()) {
    if (choice == Newton::split) throw InvalidOptions("the split system takes no frames: use inexact");
    return kinds;
  }
  // The split system needs the Nesterov–Todd direction, which is not that of Bellavia and Pieraccini.
  if (choice == Newton::split || (any && context_.options.method != Method::kmm))
    kinds.push_back(SolveKind::split);
  return kinds;
}

// A kept factor needs the costlier Nesterov–Todd scaling, and steps that may leave an error in the third
// equation.
bool Catalogue::keeps_factor() const {
  const Options& options = context_.options;
  // In a frame, the products that it needs cost as much as a new factor.
  if (!a_.frames().empty()) return false;
  if (!may_keep_factor_ || options.newton != Newton::automatic ||
      options.method != Method::predictor_corrector || !planned_factor_->is_dense())
    return false;
  constexpr double kLeastGain = 1e9;  // over all processes
  const double gain = ExactSystem::estimate(a_, *planned_factor_).work -
                      KeptFactorSystem::estimate(a_, *planned_factor_).work;
  return gain * context_.home.processes() > kLeastGain;
}

double Catalogue::rough_work(SolveKind kind) const {
  switch (kind) {
    case SolveKind::exact: {
      constexpr double kFill = 10;  // between blocks that share constraints
      const auto [nonzeros, flops, longest] = linalg::schur_size(a_);
      return std::min(
          linalg::work::cholesky(static_cast<double>(a_.count())) / (3 * context_.home.processes()),
          kFill * linalg::work::kSparseFlop * flops + 8 * linalg::work::kGather * nonzeros);
    }
    case SolveKind::jacobi:
      return JacobiSystem::estimate(a_).work;
    case SolveKind::low_rank:
      return LowRankSystem::estimate(a_).work;
    case SolveKind::commutator:
      return CommutatorSystem::estimate(a_, gram_.cost()).work;
    case SolveKind::split:
      break;
  }
  return SplitSystem::estimate(a_, gram_.cost()).work;
}

Estimate Catalogue::plan(SolveKind kind) {
  const Watch::Scope scope(context_.watch, Phase::planning);
  context_.watch.poll();
  switch (kind) {
    case SolveKind::exact:
      if (!planned_factor_) {
        planned_factor_ = std::make_unique<SchurFactor>(a_, damped(), context_.ledger.spare(), context_.home);
        plan_lease_.hold(std::min(planned_factor_->plan_bytes(), context_.ledger.spare()), "the plan of M");
      }
      return (keeps_factor() ? KeptFactorSystem::estimate : ExactSystem::estimate)(a_, *planned_factor_);
    case SolveKind::commutator:
      gram_.analyse();
      return CommutatorSystem::estimate(a_, gram_.cost());
    case SolveKind::jacobi:
      return JacobiSystem::estimate(a_);
    case SolveKind::low_rank:
      return LowRankSystem::estimate(a_);
    case SolveKind::split:
      break;
  }
  gram_.analyse();
  return SplitSystem::estimate(a_, gram_.cost());
}

std::unique_ptr<NewtonSystem> Catalogue::build(SolveKind kind, bool retry) {
  const Watch::Scope scope(context_.watch, Phase::planning);
  const auto algorithm = context_.options.newton == Newton::cr ? krylov::Algorithm::conjugate_residual
                                                               : krylov::Algorithm::conjugate_gradient;
  switch (kind) {
    case SolveKind::exact:
      plan(kind);
      plan_lease_.hold(0, "nothing");  // the system's lease takes over
      if (keeps_factor()) return std::make_unique<KeptFactorSystem>(a_, std::move(planned_factor_), context_);
      return std::make_unique<ExactSystem>(a_, std::move(planned_factor_), context_);
    case SolveKind::jacobi:
      return std::make_unique<JacobiSystem>(a_, algorithm, context_);
    case SolveKind::low_rank:
      return std::make_unique<LowRankSystem>(a_, algorithm, context_);
    case SolveKind::commutator:
      return std::make_unique<CommutatorSystem>(a_, gram_.take(), algorithm, context_);
    case SolveKind::split:
      break;
  }
  return std::make_unique<SplitSystem>(a_, gram_.take(), retry, context_);
}

}  // namespace krysdp::core
