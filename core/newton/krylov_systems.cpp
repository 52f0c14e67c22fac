#include "core/newton/krylov_systems.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/tune.hpp"

namespace krysdp::core {
namespace {

constexpr Index kNoLimit = std::numeric_limits<Index>::max();
constexpr double kGrowth = 1.4;  // in order per level, which nearly triples the work of a factorisation
constexpr double kTypicalSteps = 30;

}  // namespace

double JacobiSystem::expected_work() const { return 10 * (a().layout().product_work() + a().work()); }

Index JacobiSystem::solve_reduced(Span r, Span x, Tolerances tolerances, bool /*refining*/) {
  return iterate(algorithm_, jacobi_, r, x, {tolerances.required, kNoLimit, static_cast<Index>(TUNE("jspare", 3) * a().layout().product_work() / product().work()), TUNE("spare", 0.01) * tolerances.required}).steps;
}

LowRankSystem::LowRankSystem(const linalg::ConstraintMap& a, krylov::Algorithm algorithm, double memory,
                             linalg::Poll poll)
    : SchurSystem(a, std::move(poll)),
      algorithm_(algorithm),
      memory_(memory),
      preconditioner_(a),
      remainder_(a.count()),
      part_(a.count()) {}

// The first level has room for one eigenvector of each block. The core is never more than half of M's rows.
LowRankSystem::Size LowRankSystem::size_at(int level) const {
  Index rows = 0;
  for (const linalg::Block& block : a().layout().blocks()) rows += block.diagonal ? 0 : block.order;
  const double order = static_cast<double>(std::clamp<Index>(rows, 50, 2000)) * std::pow(kGrowth, level);
  return {static_cast<Index>(order * TUNE("kfac", 1)), std::min(static_cast<Index>(order * TUNE("cfac", 1)), a().count() / 2)};
}

// Growing helps only while one of the two parts is held back by its size.
bool LowRankSystem::can_grow() const {
  const Size allowed = size_at(level_);
  const Size used = preconditioner_.size();
  const bool full = used.low_rank + a().layout().largest_full_order() > allowed.low_rank ||
                    (used.core == allowed.core && size_at(level_ + 1).core > allowed.core);
  return full && krylov::LowRankPreconditioner::bytes(size_at(level_ + 1)) <= memory_;
}

double LowRankSystem::expected_work() const {
  return preconditioner_.setup_work(size_at(level_)) + kTypicalSteps * 2 * (a().layout().product_work() + a().work());
}

void LowRankSystem::rebuild() {
  preconditioner_.prepare(map(), size_at(level_), poll());
  effort.spent += preconditioner_.setup_work(preconditioner_.size());
  step_work_ = 0;
}

void LowRankSystem::factor() {
  const double setup = preconditioner_.setup_work(preconditioner_.size());
  if (step_work_ > TUNE("grow", 2) * setup && can_grow()) {
    ++level_;
  } else if (step_work_ < TUNE("shrink", 0.3) * setup && level_ > 0) {
    --level_;
  }
  rebuild();
}

Index LowRankSystem::solve_reduced(Span r, Span x, Tolerances tolerances, bool /*refining*/) {
  std::ranges::fill(x, 0.0);
  for (Index steps = 0;;) {
    const double next_setup = preconditioner_.setup_work(size_at(level_ + 1));
    const bool growing = can_grow() && effort.spent + next_setup < effort.budget;
    const double per_step = product().work() + preconditioner_.work();
    const Index limit = growing ? 20 + static_cast<Index>(2 * next_setup / per_step) : kNoLimit;
    std::ranges::copy(r, remainder_.begin());
    const krylov::Outcome outcome = iterate(algorithm_, preconditioner_, remainder_, part_, {tolerances.required, limit, static_cast<Index>(TUNE("lspare", 0.2) * preconditioner_.setup_work(preconditioner_.size()) / per_step), TUNE("spare", 0.01) * tolerances.required});
    TRACE("   lowrank level %d K %ld core %ld steps %ld stop %d res %.1e tol %.1e\n", level_, preconditioner_.size().low_rank, preconditioner_.size().core, outcome.steps, (int)outcome.stop, outcome.residual, tolerances.required);
    steps += outcome.steps;
    step_work_ += static_cast<double>(outcome.steps) * per_step;
    linalg::add(1, part_, x);
    if (outcome.stop == krylov::Stop::converged || !growing || effort.steps_left(per_step) == 0) return steps;
    product().apply(part_, remainder_);
    linalg::add(-1, remainder_, r);
    ++level_;
    rebuild();
  }
}

}  // namespace krysdp::core
