#include "core/newton/krylov_systems.hpp"

#include <algorithm>
#include <cmath>

namespace krysdp::core {
namespace {

constexpr Index kNoLimit = std::numeric_limits<Index>::max();
constexpr double kGrowth = 1.4;  // in order per level, which nearly triples the work of a factorisation
// The work of the steps over that of the set-up: above the first the level rises, below the second it falls.
constexpr double kDearSteps = 2;
constexpr double kCheapSteps = 0.3;
constexpr double kTypicalLowRankSteps = 30;

}  // namespace

Estimate JacobiSystem::estimate(const linalg::ConstraintMap& a) {
  return {12 * (a.layout().product_work() + a.work()), base_bytes(a)};
}

Index JacobiSystem::solve_reduced(Span r, Span x, Tolerances tolerances, bool /*refining*/) {
  const auto spare = static_cast<Index>(3 * a().layout().product_work() / product().work());
  return iterate(algorithm_, jacobi_, r, x,
                 {tolerances.required, kNoLimit, spare, kSpareAccuracy * tolerances.required})
      .steps;
}

LowRankSystem::LowRankSystem(const linalg::ConstraintMap& a, krylov::Algorithm algorithm, Context& context)
    : SchurSystem(a, context, bytes_at(a, 0)),
      algorithm_(algorithm),
      preconditioner_(a),
      remainder_(a.count()),
      part_(a.count()) {}

// The first level has room for two eigenvectors of each block. The core is never more than half of M's rows.
LowRankSystem::Size LowRankSystem::size_at(const linalg::ConstraintMap& a, int level) {
  Index rows = 0;
  for (const linalg::Block& block : a.layout().blocks()) rows += block.stride;
  const double order = static_cast<double>(std::clamp<Index>(rows, 50, 2000)) * std::pow(kGrowth, level);
  return {static_cast<Index>(2 * order), std::min(static_cast<Index>(order), a.count() / 2)};
}

double LowRankSystem::bytes_at(const linalg::ConstraintMap& a, int level) {
  return 2 * base_bytes(a) + krylov::LowRankPreconditioner::bytes(size_at(a, level));
}

double LowRankSystem::setup_work(Size size) const {
  return krylov::LowRankPreconditioner::setup_work(a().layout(), size);
}

Estimate LowRankSystem::estimate(const linalg::ConstraintMap& a) {
  return {scaling_work(a.layout(), Symmetrisation::nesterov_todd) +
              krylov::LowRankPreconditioner::setup_work(a.layout(), size_at(a, 0)) +
              kTypicalLowRankSteps * 2 * (a.layout().product_work() + a.work()),
          bytes_at(a, 0)};
}

// Growing helps only while one of the two parts is held back by its size.
bool LowRankSystem::can_grow() const {
  const Index core = size_at(a(), level_).core;
  const bool full = preconditioner_.rank_held_back() ||
                    (preconditioner_.size().core == core && size_at(a(), level_ + 1).core > core);
  return full && lease().could_hold(bytes_at(a(), level_ + 1));
}

void LowRankSystem::rebuild() {
  lease().hold(std::max(bytes(), bytes_at(a(), level_)), "the low-rank preconditioner");
  preconditioner_.factor(size_at(a(), level_), poll());
  context().note_dense(preconditioner_.size().core);
  charge(setup_work(preconditioner_.size()));
  step_work_ = 0;
}

void LowRankSystem::factor() {
  const double setup = setup_work(preconditioner_.size());
  if (step_work_ > kDearSteps * setup && can_grow()) {
    ++level_;
  } else if (step_work_ < kCheapSteps * setup && level_ > 0) {
    --level_;
  }
  preconditioner_.decompose(map());
  rebuild();
}

Index LowRankSystem::solve_reduced(Span r, Span x, Tolerances tolerances, bool /*refining*/) {
  std::ranges::fill(x, 0.0);
  for (Index steps = 0;;) {
    const double next_setup = setup_work(size_at(a(), level_ + 1));
    const bool growing = can_grow() && effort().spent + next_setup < effort().budget;
    const double per_step = product().work() + preconditioner_.work();
    const Index limit = growing ? 20 + static_cast<Index>(kDearSteps * next_setup / per_step) : kNoLimit;
    std::ranges::copy(r, remainder_.begin());
    const auto spare = static_cast<Index>(kCheapSteps * setup_work(preconditioner_.size()) / per_step);
    const krylov::Outcome outcome =
        iterate(algorithm_, preconditioner_, remainder_, part_,
                {tolerances.required, limit, spare, kSpareAccuracy * tolerances.required});
    steps += outcome.steps;
    step_work_ += static_cast<double>(outcome.steps) * per_step;
    linalg::add(1, part_, x);
    if (outcome.stop == krylov::Stop::converged || !growing || effort().exhausted()) return steps;
    product().apply(part_, remainder_);
    linalg::add(-1, remainder_, r);
    ++level_;
    rebuild();
  }
}

}  // namespace krysdp::core
