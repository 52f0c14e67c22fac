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
      has_slacks_(!catalogue_.damped() && slacks_dominate(a)) {
  for (const SolveKind kind : exact_only ? std::vector{SolveKind::exact} : catalogue_.offered()) {
    const bool needs_gram = kind == SolveKind::split || kind == SolveKind::commutator;
    options_.push_back({.kind = kind,
                        .cost = catalogue_.rough_work(kind),
                        .in_reserve = has_slacks_ ? needs_gram : kind == SolveKind::low_rank});
  }
  if (cheapest(nullptr, kInfinity) != nullptr) return;
  const Newton choice = context.options.newton;
  context.ledger.require(
      std::ranges::min(options_, {}, &Option::bytes).bytes, fmt::format("the {} solve", to_string(choice)),
      choice == Newton::exact || choice == Newton::split ? "--newton inexact needs less" : "");
}

// With no matrix among the blocks, M is about as sparse as the A Aᵀ that its rivals factor.
bool NewtonChoice::is_trivial(const Option& option) const {
  const linalg::BlockLayout& layout = catalogue_.constraints().layout();
  return option.kind == SolveKind::exact && option.cost < kInfinity &&
         (layout.largest_stride() == 0 ||
          option.cost < std::max(policy_.trivial_work, policy_.typical_products * layout.product_work()));
}

bool NewtonChoice::is_exact_trivial() {
  Option& first = options_.front();
  if (!first.planned && is_trivial(first)) plan(first);
  return is_trivial(first);
}

bool NewtonChoice::is_exact_next() {
  const Option* next = cheapest(nullptr, 0);
  return next != nullptr && next->kind == SolveKind::exact;
}

void NewtonChoice::plan(Option& option) {
  const Estimate estimate = catalogue_.plan(option.kind);
  option.planned = true;
  option.bytes = estimate.bytes;
  option.cost = estimate.bytes <= room_ ? estimate.work : kInfinity;
  if (has_slacks_ && option.kind == SolveKind::exact && !is_trivial(option))
    option.cost *= policy_.late_factor;
}

// Solves costlier than the ceiling may be returned unplanned.
NewtonChoice::Option* NewtonChoice::cheapest(const Option* except, double ceiling) {
  if (except == nullptr && is_exact_trivial()) return &options_.front();
  const auto rank = [](const Option& option) { return std::pair(option.in_reserve, option.cost); };
  for (;;) {
    Option* best = nullptr;
    for (Option& option : options_) {
      if (&option != except && option.cost < kInfinity && (best == nullptr || rank(option) < rank(*best)))
        best = &option;
    }
    if (best == nullptr || best->planned || best->cost > ceiling) return best;
    plan(*best);
  }
}

double NewtonChoice::cost(double ceiling) {
  const Option* best = cheapest(nullptr, ceiling);
  return best != nullptr ? best->cost : kInfinity;
}

double NewtonChoice::exact_cost(double ceiling) {
  Option& first = options_.front();
  if (first.kind != SolveKind::exact) return kInfinity;
  if (!first.planned && first.cost <= ceiling) plan(first);
  return first.cost;
}

void NewtonChoice::prefer_factor() {
  if (!(exact_cost(policy_.affordable_iteration) < policy_.affordable_iteration)) return;
  for (Option& option : options_) option.in_reserve = option.kind != SolveKind::exact;
}

bool NewtonChoice::lacks_room() {
  const Option* next = cheapest(nullptr, kInfinity);
  return next != current_ &&
         next->bytes > context_.ledger.spare() + catalogue_.plan_bytes() + (system_ ? system_->bytes() : 0);
}

NewtonChoice::Attempt NewtonChoice::choose(double rival) {
  if (Option* next = cheapest(nullptr, kInfinity); next != current_) {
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
  for (Option& other : options_) {
    if (other.kind == SolveKind::jacobi && &other != current_) other.in_reserve = true;
  }
  if (!using_krylov()) return {*system_, kInfinity};
  used_krylov_ = true;
  // One that has just given a step is the likelier to finish.
  const double least = (current_->last_work < kInfinity ? policy_.overrun : 1) * current_->cost;
  const Option* next = cheapest(current_, policy_.overrun * policy_.overrun * current_->cost);
  return {*system_,
          std::max(least, std::min(policy_.overrun * rival,
                                   next != nullptr && next->in_reserve <= current_->in_reserve ? next->cost
                                                                                               : kInfinity))};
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
