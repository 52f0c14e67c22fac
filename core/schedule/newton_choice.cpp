#include "core/schedule/newton_choice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace krysdp::core {

namespace {

// With this handicap, a solve waits until the others have failed for good.
constexpr double kInReserve = 1e12;

}  // namespace

double slack_share(const linalg::ConstraintMap& a) {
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
      entries += a.frame(b) != nullptr ? 2 : a.layout()[b].stride > 0 ? std::ssize(part.places) : 0;
    });
    if (entries <= 1) has_own[i] = false;
  }
  return static_cast<double>(std::ranges::count(has_own, true)) /
         static_cast<double>(std::max<Index>(1, a.count()));
}

NewtonChoice::NewtonChoice(const linalg::ConstraintMap& a, Context& context, const Policy& policy,
                           bool exact_only, double reserved)
    : context_(context),
      policy_(policy),
      catalogue_(a, context, !exact_only),
      room_(context.ledger.spare() - reserved),
      slack_share_(catalogue_.damped() ? 0 : slack_share(a)) {
  // Each constraint without a slack adds to what the low-rank preconditioner misses, so the odds against it
  // rise fast.
  const double odds = std::clamp(std::pow(20 * (1 - slack_share_), 4), 1 / kInReserve, kInReserve);
  for (const SolveKind kind : exact_only ? std::vector{SolveKind::exact} : catalogue_.offered()) {
    const bool needs_gram = kind == SolveKind::split || kind == SolveKind::commutator;
    options_.push_back({.kind = kind,
                        .cost = catalogue_.rough_work(kind),
                        .handicap = std::max(1.0, needs_gram ? 1 / odds
                                                  : kind == SolveKind::low_rank && a.frames().empty() ? odds
                                                                                                      : 1)});
  }
  if (is_exact_trivial()) plan(options_.front());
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

bool NewtonChoice::is_exact_next() const {
  return next() != nullptr && next()->kind == SolveKind::exact;
}

void NewtonChoice::plan(Option& option) {
  const Estimate estimate = catalogue_.plan(option.kind);
  option.planned = true;
  option.bytes = estimate.bytes;
  option.cost = estimate.bytes <= room_ ? estimate.work : kInfinity;
  if (option.kind == SolveKind::exact && !is_trivial(option))
    option.cost *= std::pow(policy_.late_factor, slack_share_);
}

const NewtonChoice::Option* NewtonChoice::next(const Option* except) const {
  if (except == nullptr && is_exact_trivial()) return &options_.front();
  const Option* best = nullptr;
  for (const Option& option : options_) {
    if (&option != except && option.cost < kInfinity &&
        (best == nullptr || option.handicap * option.cost < best->handicap * best->cost))
      best = &option;
  }
  return best;
}

// Solves costlier than the ceiling may be returned unplanned.
NewtonChoice::Option* NewtonChoice::cheapest(const Option* except, double ceiling) {
  for (const Option* best = next(except); best != nullptr; best = next(except)) {
    Option& option = options_[best - options_.data()];
    if (option.planned || option.cost > ceiling) return &option;
    plan(option);
  }
  return nullptr;
}

double NewtonChoice::cost() const {
  return next() != nullptr ? next()->cost : kInfinity;
}

void NewtonChoice::plan_exact(double ceiling) {
  Option& first = options_.front();
  if (first.kind == SolveKind::exact && !first.planned && first.cost <= ceiling) plan(first);
}

double NewtonChoice::exact_cost() const {
  return options_.front().kind == SolveKind::exact ? options_.front().cost : kInfinity;
}

void NewtonChoice::prefer_factor() {
  plan_exact(policy_.affordable_iteration);
  if (!(exact_cost() < policy_.affordable_iteration)) return;
  for (Option& option : options_) option.handicap = option.kind == SolveKind::exact ? 1 : kInReserve;
}

bool NewtonChoice::lacks_room() const {
  return next() != nullptr && next() != current_ &&
         next()->bytes > context_.ledger.spare() + catalogue_.plan_bytes() + (system_ ? system_->bytes() : 0);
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
    if (other.kind == SolveKind::jacobi && &other != current_) other.handicap = kInReserve;
  }
  if (!using_krylov()) return {*system_, kInfinity};
  used_krylov_ = true;
  // One that has just given a step is the likelier to finish.
  const double least = (current_->last_work < kInfinity ? policy_.overrun : 1) * current_->cost;
  const Option* next = cheapest(current_, policy_.overrun * policy_.overrun * current_->cost);
  return {*system_,
          std::max(least,
                   std::min(policy_.overrun * rival,
                            next != nullptr ? next->cost * std::max(1.0, next->handicap / current_->handicap)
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
