#include "core/schedule/newton_choice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace krysdp::core {

bool slacks_dominate(const linalg::ConstraintMap& a) {
  constexpr double kOwnSlackShare = 0.95;  // of the constraints
  std::vector<bool> has_own(a.count());
  for (Index p = 0; p < std::ssize(a.support()); ++p) {
    if (a.by_position().length(p) == 1 && a.layout()[a.support()[p].block].cone->is_orthant()) {
      has_own[a.by_position().rows()[a.by_position().begin(p)]] = true;
    }
  }
  // A bound on one entry of a matrix is another thing: splitting does well on those.
  for (Index i = 0; i < a.count(); ++i) {
    Index entries = 0;
    a.for_parts(i, [&](Index b, const linalg::ConstraintPart& part) {
      entries += a.layout()[b].stride > 0 ? std::ssize(part.places) : 0;
    });
    if (entries <= 1) has_own[i] = false;
  }
  return static_cast<double>(std::ranges::count(has_own, true)) >
         kOwnSlackShare * static_cast<double>(a.count());
}

NewtonChoice::NewtonChoice(const linalg::ConstraintMap& a, Context& context, const Policy& policy,
                           bool exact_only, double reclaimable)
    : context_(context),
      policy_(policy),
      catalogue_(a, context, !exact_only),
      room_(context.ledger.spare() + reclaimable),
      slacks_dominate_(!catalogue_.damped() && slacks_dominate(a)) {
  for (const SolveKind kind : exact_only ? std::vector{SolveKind::exact} : catalogue_.offered()) {
    candidates_.push_back({kind, adjusted(kind, catalogue_.rough_work(kind))});
  }
  if (cheapest(nullptr, kInfinity) != nullptr) return;
  const Newton choice = context.options.newton;
  context.ledger.require(
      std::ranges::min(candidates_, {}, &Candidate::bytes).bytes,
      fmt::format("the {} solve", to_string(choice)),
      choice == Newton::exact || choice == Newton::split ? "--newton inexact needs less" : "");
}

double NewtonChoice::adjusted(SolveKind kind, double work) const {
  const double trivial = std::max(
      policy_.trivial_work, policy_.typical_products * catalogue_.constraints().layout().product_work());
  // With no matrix among the blocks, M is about as sparse as the A Aᵀ that its rivals factor.
  if (kind == SolveKind::exact && (work < trivial || catalogue_.constraints().layout().largest_stride() == 0))
    return 0;
  const bool needs_gram = kind == SolveKind::split || kind == SolveKind::commutator;
  return (slacks_dominate_ ? needs_gram : kind == SolveKind::low_rank) ? policy_.unsuited * work : work;
}

void NewtonChoice::plan(Candidate& candidate) {
  const Estimate estimate = catalogue_.plan(candidate.kind);
  candidate.planned = true;
  candidate.bytes = estimate.bytes;
  candidate.cost = estimate.bytes <= room_ ? adjusted(candidate.kind, estimate.work) : kInfinity;
}

// Candidates costlier than the ceiling may be returned unplanned.
NewtonChoice::Candidate* NewtonChoice::cheapest(const Candidate* except, double ceiling) {
  for (;;) {
    Candidate* best = nullptr;
    for (Candidate& candidate : candidates_) {
      if (&candidate != except && candidate.cost < (best != nullptr ? best->cost : kInfinity))
        best = &candidate;
    }
    if (best == nullptr || best->planned || best->cost > ceiling) return best;
    plan(*best);
  }
}

double NewtonChoice::cost(double ceiling) {
  const Candidate* best = cheapest(nullptr, ceiling);
  return best != nullptr ? best->cost : kInfinity;
}

double NewtonChoice::exact_cost(double ceiling) {
  Candidate& first = candidates_.front();
  if (first.kind != SolveKind::exact) return kInfinity;
  if (!first.planned && first.cost <= ceiling) plan(first);
  return first.cost;
}

double NewtonChoice::exact_work(double ceiling) {
  const double cost = exact_cost(ceiling);
  return cost > 0 ? cost : catalogue_.plan(SolveKind::exact).work;
}

bool NewtonChoice::lacks_room() {
  const Candidate* next = cheapest(nullptr, kInfinity);
  return next != current_ &&
         next->bytes > context_.ledger.spare() + catalogue_.plan_bytes() + (system_ ? system_->bytes() : 0);
}

NewtonChoice::Attempt NewtonChoice::choose(double rival) {
  if (Candidate* next = cheapest(nullptr, kInfinity); next != current_) {
    if (current_ != nullptr) {
      context_.watch.decide(
          fmt::format("changing to {}: {} {}", describe(next->kind), describe(current_->kind), complaint_));
    }
    next->last_work = kInfinity;
    system_.reset();
    system_ = catalogue_.build(next->kind, next->has_failed);
    current_ = next;
  }
  // The diagonal preconditioner only gets worse, so once it is overtaken it is no serious rival.
  for (Candidate& other : candidates_) {
    if (other.kind == SolveKind::jacobi && &other != current_) {
      other.cost = std::max(other.cost, policy_.unsuited * current_->cost);
    }
  }
  if (!using_krylov()) return {*system_, kInfinity};
  used_krylov_ = true;
  // One that has just given a step is the likelier to finish.
  const double least = (current_->last_work < kInfinity ? policy_.overrun : 1) * current_->cost;
  const Candidate* next = cheapest(current_, policy_.overrun * policy_.overrun * current_->cost);
  return {*system_,
          std::max(least, std::min(policy_.overrun * rival, next != nullptr ? next->cost : kInfinity))};
}

void NewtonChoice::succeeded(double length) {
  if (!using_krylov()) return;
  const double spent = system_->effort().spent;
  // A short step may be the solve's fault. With a fixed preconditioner, the work grows about as it did last
  // time.
  current_->cost = spent / std::clamp(2 * length, 1e-3, 1.0);
  if (current_->kind == SolveKind::jacobi || current_->kind == SolveKind::commutator)
    current_->cost *= std::clamp(spent / current_->last_work, 1.4, 2.0);
  current_->last_work = spent;
  complaint_ = 2 * length < 1 ? "gives short steps" : "costs more now";
}

void NewtonChoice::failed() {
  if (system_->is_direct()) return;  // it has more digits the next time
  const Effort& effort = system_->effort();
  current_->last_work = kInfinity;
  complaint_ = effort.exhausted() ? "ran out of its budget" : "stagnated";
  if (effort.exhausted()) {
    current_->cost = policy_.penalty * effort.spent;
  } else if (std::exchange(current_->has_failed, true) || current_->kind != SolveKind::split) {
    current_->cost = kInfinity;
  } else {
    current_->cost = policy_.penalty * policy_.penalty * effort.spent;  // it may yet be the last resort
    system_.reset();
    system_ = catalogue_.build(current_->kind, true);
  }
}

}  // namespace krysdp::core
