#include "core/newton/selector.hpp"

#include <algorithm>
#include <utility>

#include "core/memory.hpp"
#include "core/newton/exact_system.hpp"
#include "core/newton/krylov_systems.hpp"
#include "core/newton/split_system.hpp"
#include "linalg/work.hpp"

namespace krysdp::core {
namespace {

// With a diagonal preconditioner, the work of an iteration grows as it did last time, within these factors.
constexpr double kLeastGrowth = 1.6;
constexpr double kMostGrowth = 4;
// The price of the one of low_rank and split that the problem's shape speaks against, over its estimate.
constexpr double kUnsuited = 100;
// An exact iteration is not worth replacing if it is this cheap, or as cheap as this many matrix products.
constexpr double kTrivialWork = 4e9;
constexpr double kTypicalProducts = 150;

// A stalled run is worth repeating if it has taken a few seconds, or by exact iterations of half a minute.
constexpr double kCheapRun = 1e11;
constexpr double kAffordableIteration = 2e12;

// The runner-up is planned, to get a true budget, once it is within this factor of the cheapest.
constexpr double kPlanningRange = 4;

// Giving up an attempt wastes its work, so it may cost a little more than the runner-up would.
constexpr double kBudgetMargin = 1.2;

}  // namespace

bool diagonal_blocks_dominate(const linalg::ConstraintMap& a) {
  std::vector<bool> has_own(a.count());
  for (Index p = 0; p < std::ssize(a.support()); ++p) {
    if (a.layout()[a.support()[p].block].diagonal && a.by_position().length(p) == 1) {
      has_own[a.by_position().rows()[a.by_position().begin(p)]] = true;
    }
  }
  return static_cast<double>(std::ranges::count(has_own, true)) > 0.95 * static_cast<double>(a.count());
}

NewtonSelector::NewtonSelector(const linalg::ConstraintMap& a, Setting setting)
    : a_(a), setting_(std::move(setting)) {
  const Newton choice = setting_.choice;
  const bool any = choice == Newton::automatic || choice == Newton::inexact;
  if (choice == Newton::automatic || choice == Newton::exact) candidates_.push_back({Kind::exact});
  if (any || choice == Newton::pcg || choice == Newton::cr) {
    candidates_.push_back({Kind::jacobi});
    candidates_.push_back({Kind::low_rank});
  }
  if (choice == Newton::split || (any && !setting_.hkm_only)) candidates_.push_back({Kind::split});
  for (Candidate& candidate : candidates_)
    candidate.price = adjusted(candidate.kind, rough_work(candidate.kind));
  if (cheapest(nullptr, kInfinity) != nullptr) return;
  require_memory(setting_.memory_in_use + least_memory_, setting_.memory_in_use + setting_.memory,
                 std::string("the ") + std::string(to_string(choice)) + " solve",
                 choice == Newton::exact || choice == Newton::split ? "--newton inexact needs less" : "");
}

// Planning can be dear, so until a candidate is in the running this low estimate stands for it.
double NewtonSelector::rough_work(Kind kind) const {
  const double product = a_.layout().product_work();
  if (kind == Kind::exact) {
    constexpr double kFill = 10;  // between blocks that share constraints
    const auto [nonzeros, flops] = linalg::schur_size(a_);
    return std::min(linalg::work::cholesky(static_cast<double>(a_.count())),
                    kFill * linalg::work::kSparseFlop * flops + 8 * linalg::work::kGather * nonzeros);
  }
  if (kind == Kind::jacobi) return 10 * product;
  const double gram = kind == Kind::split ? linalg::gram_nonzeros_bound(a_.by_position()) : 0;
  return 80 * product + linalg::work::kGather * gram;
}

double NewtonSelector::adjusted(Kind kind, double work) const {
  if (kind == Kind::exact && work < std::max(kTrivialWork, kTypicalProducts * a_.layout().product_work()))
    return 0;
  const Kind unsuited = diagonal_blocks_dominate(a_) && !setting_.damped ? Kind::split : Kind::low_rank;
  return kind == unsuited ? kUnsuited * work : work;
}

// Null if the system would not fit.
std::unique_ptr<NewtonSystem> NewtonSelector::build(Kind kind) {
  const auto fits = [&](double bytes) {
    if (bytes > setting_.memory) least_memory_ = std::min(least_memory_, bytes);
    return bytes <= setting_.memory;
  };
  const auto algorithm = setting_.choice == Newton::cr ? krylov::Algorithm::conjugate_residual
                                                       : krylov::Algorithm::conjugate_gradient;
  const double base = SchurSystem::bytes(a_);
  const auto m = static_cast<double>(a_.count());
  switch (kind) {
    case Kind::jacobi:
      return fits(base) ? std::make_unique<JacobiSystem>(a_, algorithm, setting_.poll) : nullptr;
    case Kind::low_rank:
      if (!fits(3 * base)) return nullptr;
      return std::make_unique<LowRankSystem>(a_, algorithm, (setting_.memory - 2 * base) / 2, setting_.poll);
    case Kind::split: {
      const double dense = SplitSystem::dense_bytes(a_);
      if (!fits(dense + 48 * std::min(m * m, linalg::gram_nonzeros_bound(a_.by_position())))) return nullptr;
      auto system = std::make_unique<SplitSystem>(a_, setting_.poll);
      return fits(dense + system->factor_bytes()) ? std::move(system) : nullptr;
    }
    case Kind::exact: {
      auto factor = std::make_unique<SchurFactor>(a_, setting_.damped, setting_.memory);
      if (!fits(base + factor->bytes())) return nullptr;
      return std::make_unique<ExactSystem>(a_, std::move(factor), setting_.poll);
    }
  }
  return nullptr;
}

double NewtonSelector::scaling_work(const NewtonSystem& system) const {
  const bool eigen = system.symmetrisation() == Symmetrisation::nesterov_todd;
  return (eigen ? linalg::work::kEigenProducts + 6 : 2) * a_.layout().product_work();
}

void NewtonSelector::plan(Candidate& candidate) {
  candidate.planned = true;
  candidate.system = build(candidate.kind);
  candidate.price = kInfinity;
  if (candidate.system) set_first_price(candidate);
}

void NewtonSelector::set_first_price(Candidate& candidate) const {
  candidate.price =
      adjusted(candidate.kind, candidate.system->expected_work() + scaling_work(*candidate.system));
}

// Candidates dearer than the ceiling may be returned unplanned.
NewtonSelector::Candidate* NewtonSelector::cheapest(const Candidate* except, double ceiling) {
  for (;;) {
    Candidate* best = nullptr;
    for (Candidate& candidate : candidates_) {
      if (&candidate != except && candidate.price < (best != nullptr ? best->price : kInfinity))
        best = &candidate;
    }
    if (best == nullptr || best->planned || best->price > ceiling) return best;
    plan(*best);
  }
}

double NewtonSelector::price(double ceiling) {
  const Candidate* best = cheapest(nullptr, ceiling);
  return best != nullptr ? best->price : kInfinity;
}

NewtonSystem& NewtonSelector::choose(double rival) {
  current_ = cheapest(nullptr, kInfinity);
  // The diagonal preconditioner only gets worse, so once it is overtaken it is no serious rival.
  for (Candidate& other : candidates_) {
    if (other.kind == Kind::jacobi && &other != current_)
      other.price = std::max(other.price, kUnsuited * current_->price);
  }
  NewtonSystem& system = *current_->system;
  system.effort = {scaling_work(system), kInfinity, current_->has_failed};
  if (current_->kind == Kind::exact) {
    formed_schur_matrix_ = true;
    return system;
  }
  used_krylov_ = true;
  const Candidate* next = cheapest(current_, std::min(rival, kPlanningRange * current_->price));
  system.effort.budget = std::max(kBudgetMargin * std::min(rival, next != nullptr ? next->price : kInfinity),
                                  2 * current_->price);
  return system;
}

void NewtonSelector::succeeded(double length) {
  const double spent = current_->system->effort.spent;
  work_ += spent;
  if (current_->kind == Kind::exact) return;
  current_->price = spent / std::clamp(2 * length, 0.1, 1.0);
  if (current_->kind == Kind::jacobi) {
    current_->price *= std::clamp(spent / std::exchange(jacobi_work_, spent), kLeastGrowth, kMostGrowth);
  }
}

// If Krylov steps have led to a dead end, exact ones are tried however long the run has been.
bool NewtonSelector::start_again() {
  Candidate& exact = candidates_.front();
  const bool has_exact = exact.kind == Kind::exact && exact.price < kAffordableIteration;
  if (has_exact && !exact.planned) plan(exact);
  if (has_exact && exact.price < kAffordableIteration && candidates_.size() > 1 && used_krylov_) {
    candidates_.resize(1);
    current_ = nullptr;
    return true;
  }
  for (Candidate& candidate : candidates_) {
    if (candidate.system) set_first_price(candidate);
    candidate.has_failed = false;
  }
  const bool first_remedy = used_krylov_ && !std::exchange(repeated_, true);
  return (work_ < kCheapRun || first_remedy) && cheapest(nullptr, kInfinity) != nullptr;
}

void NewtonSelector::failed() {
  const Effort& effort = current_->system->effort;
  work_ += effort.spent;
  if (current_->kind == Kind::exact) return;
  const bool ran_out = effort.spent > 0.8 * effort.budget;
  if (ran_out) {
    current_->price = 2 * effort.spent;
  } else if (std::exchange(current_->has_failed, true) || current_->kind != Kind::split) {
    current_->price = kInfinity;
  } else if (const Candidate* next = cheapest(current_, kPlanningRange * effort.spent)) {
    current_->price = 3 * next->price;  // it may still give a usable step if the next does no better
  }
}

}  // namespace krysdp::core
