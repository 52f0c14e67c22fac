#include "core/newton/krylov_systems.hpp"

#include <algorithm>
#include <cmath>

namespace krysdp::core {
namespace {

constexpr double kGrowth = 1.4;  // in order per level, which nearly triples the work of a factorisation
// The work of the steps over that of the set-up: above the first a preconditioner grows, below the second it
// shrinks.
constexpr double kDearSteps = 2;
constexpr double kCheapSteps = 0.3;
constexpr double kTypicalKrylovSteps = 30;

// The order of a low-rank part with one eigenvector of each block.
double unit_order(const linalg::BlockLayout& layout) {
  Index rows = 0;
  for (const linalg::Block& block : layout.blocks()) rows += block.stride;
  return static_cast<double>(std::clamp<Index>(rows, 50, 2000));
}

}  // namespace

Estimate JacobiSystem::estimate(const linalg::ConstraintMap& a) {
  return {12 * (a.layout().product_work() + a.work()), base_bytes(a)};
}

LowRankSystem::LowRankSystem(const linalg::ConstraintMap& a, krylov::Algorithm algorithm, Context& context)
    : SchurSystem(a, algorithm, context, bytes_at(a, 0)), preconditioner_(a) {}

// The core is never more than half of M's rows.
LowRankSystem::Size LowRankSystem::size_at(const linalg::ConstraintMap& a, int level) {
  const double order = unit_order(a.layout()) * std::pow(kGrowth, level);
  return {static_cast<Index>(2 * order), std::min(static_cast<Index>(order), a.count() / 2)};
}

double LowRankSystem::bytes_at(const linalg::ConstraintMap& a, int level) {
  return 3 * base_bytes(a) + krylov::LowRankPreconditioner::bytes(a, size_at(a, level));
}

double LowRankSystem::setup_work(Size size) const {
  return krylov::LowRankPreconditioner::setup_work(a(), size);
}

Estimate LowRankSystem::estimate(const linalg::ConstraintMap& a) {
  return {scaling_work(a.layout(), Symmetrisation::nesterov_todd) +
              krylov::LowRankPreconditioner::setup_work(a, size_at(a, 0)) +
              kTypicalKrylovSteps * 2 * (a.layout().product_work() + a.work()),
          bytes_at(a, 0)};
}

double LowRankSystem::spare_work() const {
  return kCheapSteps * setup_work(preconditioner_.size());
}

// Growing helps only while one of the two parts is held back by its size.
double LowRankSystem::patience() const {
  const Index core = size_at(a(), level_).core;
  const Size next = size_at(a(), level_ + 1);
  const bool full =
      preconditioner_.rank_held_back() || (preconditioner_.size().core == core && next.core > core);
  return full && lease().could_hold(bytes_at(a(), level_ + 1)) ? 2 * kDearSteps * setup_work(next)
                                                               : kInfinity;
}

void LowRankSystem::improve() {
  ++level_;
  rebuild();
}

void LowRankSystem::rebuild() {
  lease().hold(std::max(bytes(), bytes_at(a(), level_)), "the low-rank preconditioner");
  preconditioner_.factor(size_at(a(), level_), poll());
  context().note_dense(preconditioner_.size().core);
  charge(setup_work(preconditioner_.size()));
}

void LowRankSystem::factor() {
  const double setup = setup_work(preconditioner_.size());
  if (step_work() > kDearSteps * setup && patience() < kInfinity) {
    ++level_;
  } else if (step_work() < kCheapSteps * setup && level_ > 0) {
    --level_;
  }
  preconditioner_.decompose(map());
  rebuild();
}

CommutatorSystem::CommutatorSystem(const linalg::ConstraintMap& a, std::unique_ptr<krylov::Gram> gram,
                                   krylov::Algorithm algorithm, Context& context)
    : SchurSystem(a, algorithm, context, estimate(a, gram->cost()).bytes),
      reference_(a, std::move(gram)),
      commutator_(a) {}

Estimate CommutatorSystem::estimate(const linalg::ConstraintMap& a, const krylov::GramCost& gram) {
  constexpr double kFirstSteps = 25;
  return {2 * scaling_work(a.layout(), Symmetrisation::hkm) + gram.setup +
              kFirstSteps * (3 * a.layout().product_work() + 4 * a.work() + 2 * gram.solve),
          6 * base_bytes(a) + gram.bytes};
}

// K never has more than half as many rows as M.
Index CommutatorSystem::next_order() const {
  const double order = std::max(2 * unit_order(a().layout()), kGrowth * static_cast<double>(allowed_));
  return std::max(std::min(static_cast<Index>(order), a().count() / 2), reference_.least_order());
}

// K, and B in its three forms.
double CommutatorSystem::bytes_at(Index order) const {
  const auto k = static_cast<double>(order);
  const double entries =
      2 * static_cast<double>(a().by_constraint().nonzeros()) * k / unit_order(a().layout());
  return estimate(a(), reference_.gram().cost()).bytes + sizeof(double) * (k * k + 9 * entries);
}

double CommutatorSystem::patience() const {
  const Index next = next_order();
  const bool can_grow = reference_.held_back() && next > allowed_ && next <= a().count() / 2 &&
                        lease().could_hold(bytes_at(next));
  return can_grow ? kDearSteps * reference_.setup_work(next) : kInfinity;
}

void CommutatorSystem::improve() {
  allowed_ = next_order();
  lease().hold(bytes_at(allowed_), "the low-rank preconditioner");
  rebuild(true);
}

void CommutatorSystem::rebuild(bool same_map) {
  context().note_dense(reference_.gram().widest());
  reference_.prepare(map(), allowed_, same_map, poll());
  commutator_.prepare(reference_, reference_.map(), map());
  charge(reference_.setup_work(reference_.order()) + 3 * a().layout().product_work());
}

}  // namespace krysdp::core
