#include "core/newton/split_system.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/newton/centring_norm.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::core {
namespace {

constexpr int kMostRounds = 12;
// One round in single precision with a truncated F cannot gain more than this.
constexpr double kBestRound = 1e-4;
// After a setback the small eigenvalues matter, and truncation would turn them into zeros.
constexpr double kFineTruncation = 1e-6;
// A patient solve that misses its aim by more than this makes way for another system.
constexpr double kWorstShortfall = 10;
constexpr double kTypicalSteps = 15;

// Calls visit(i) for each stored number.
template <class Visit>
void for_entries(const Vector& shape, const Visit& visit) {
  linalg::for_ranges(std::ssize(shape), std::ssize(shape), [&](Index begin, Index end) {
#pragma omp simd
    for (Index i = begin; i < end; ++i) visit(i);
  });
}

}  // namespace

SplitSystem::SplitSystem(const linalg::ConstraintMap& a, std::unique_ptr<krylov::Gram> gram, bool last_resort,
                         Context& context)
    : NewtonSystem(a, context, estimate(a, gram->cost()).bytes),
      last_resort_(last_resort),
      operator_(a, std::move(gram)),
      solver_(operator_.packing.size()),
      v_(a.layout().size()),
      residual_(v_),
      filtered_v_(v_),
      filtered_target_(v_),
      rows_(a.count()),
      packed_residual_(operator_.packing.size()),
      packed_correction_(packed_residual_) {}

Estimate SplitSystem::estimate(const linalg::ConstraintMap& a, const krylov::GramCost& gram) {
  using krylov::SpectralFilter;
  const linalg::BlockLayout& layout = a.layout();
  return {scaling_work(layout, Symmetrisation::aho) + gram.setup + 4 * SpectralFilter::exact_work(layout) +
              kTypicalSteps * (0.7 * layout.product_work() + a.work() + gram.solve),
          sizeof(double) * static_cast<double>(18 * layout.size() + 4 * a.by_constraint().nonzeros()) +
              gram.bytes};
}

void SplitSystem::set_up(const Linearisation& at) {
  context().note_dense(operator_.gram->widest());
  operator_.prepare(at.map, at.x, at.s);
  x_ = at.x;
  s_ = at.s;
  const Vector& t = operator_.filter.t();
  for_entries(t, [&](Index i) {
    v_[i] = at.x[i] / t[i];
    residual_[i] = at.s[i] * t[i];
  });
  point_norm_ = std::hypot(linalg::norm(v_), linalg::norm(residual_));
  std::ranges::fill(v_, 0.0);
  std::ranges::fill(filtered_v_, 0.0);
  cold_norm_ = 0;
  solver_.forget();
  charge(operator_.gram->cost().setup);
}

// Turns v into a direction, measures its true residuals, and leaves ρ in residual_. Returns ‖ρ‖.
double SplitSystem::recover(const Equations& equations, bool absorb, Point& direction, SolveReport& report) {
  const Vector& t = operator_.filter.t();
  const bool has_dual = !equations.dual.empty();
  for_entries(t, [&](Index i) {
    const double s = filtered_target_[i] - filtered_v_[i];
    direction.x[i] = t[i] * (v_[i] + s);
    direction.s[i] = s / t[i];
    residual_[i] =
        t[i] * t[i] * ((has_dual ? equations.dual_weight * equations.dual[i] : 0) - direction.s[i]);
  });
  a().apply(residual_, direction.y);
  operator_.gram->solve(direction.y);

  for_entries(t, [&](Index i) {
    residual_[i] = (has_dual ? equations.dual_weight * equations.dual[i] : 0) - direction.s[i];
  });
  a().add_adjoint(-1, direction.y, residual_);
  double squares = 0;
  double moved = 0;
  for (const linalg::Block& block : a().layout().blocks()) {
    const View part = View(residual_).subspan(block.offset, block.size);
    // On an orthant this error is tiny beside s, however large it is beside the gap, so ΔS can take
    // it.
    if (block.cone->is_orthant() && absorb) {
      linalg::add(1, part, Span(direction.s).subspan(block.offset, block.size));
      for (Index i = block.offset; i < block.offset + block.size; ++i)
        moved += std::pow(t[i] * residual_[i], 2);
    } else {
      squares += linalg::dot(part, part);
    }
  }
  report.left.dual = std::sqrt(squares);
  report.left.centring = std::sqrt(moved);
  a().apply(direction.x, rows_);
  linalg::combine(1, equations.primal, -1, rows_, rows_);
  report.left.primal = linalg::norm(rows_);

  // ρ = t ∘ (dual residual + Aᵀ (Â Âᵀ)⁻¹ primal residual).
  operator_.gram->solve(rows_);
  a().add_adjoint(1, rows_, residual_);
  for_entries(t, [&](Index i) { residual_[i] *= t[i]; });
  if (absorb) restore(equations, 1, Reach::single_numbers, direction, report);
  charge(krylov::SpectralFilter::exact_work(a().layout()) + 2 * (a().work() + operator_.gram->cost().solve));
  const double size = linalg::norm(residual_);
  if (!std::isfinite(size)) throw linalg::NumericalError("the Newton direction has overflowed");
  return size;
}

// Adds to ΔX a share of t² ∘ Aᵀ (Â Âᵀ)⁻¹ r, which moves as much of the primal residual r to the third
// equation. A number that is free or far from its bound takes its part at little cost. The other blocks take
// theirs only as a last resort: in a degenerate problem P − F is singular to working precision, and the
// centring term has a part along its null space that no solve removes.
void SplitSystem::restore(const Equations& equations, double share, Reach reach, Point& direction,
                          SolveReport& report) {
  const auto takes = [&](const linalg::Block& block) {
    return reach == Reach::all_blocks || block.cone->separable();
  };
  if (std::ranges::none_of(a().layout().blocks(), takes)) return;
  const Vector& t = operator_.filter.t();
  Vector change(t.size());
  a().add_adjoint(share, rows_, change);
  double squares = 0;  // on single numbers, D = t²
  for (const linalg::Block& block : a().layout().blocks()) {
    for (Index i = block.offset; takes(block) && i < block.offset + block.size; ++i) {
      squares += std::pow(t[i] * change[i], 2);
      direction.x[i] += change[i] *= t[i] * t[i];
    }
  }
  report.left.centring +=
      reach == Reach::all_blocks ? centring_norm(a().layout(), x_, s_, change) : std::sqrt(squares);
  a().apply(direction.x, rows_);
  linalg::combine(1, equations.primal, -1, rows_, rows_);
  report.left.primal = linalg::norm(rows_);
  operator_.gram->solve(rows_);
}

// Adds a multiple of the last correction to v.
void SplitSystem::move(double factor) {
  operator_.packing.add_unpacked(factor, packed_correction_, v_);
  filtered_v_ = v_;
  operator_.filter.apply(filtered_v_);
}

// One round of GMRES on the normalised ρ, to reduce it by a factor. False if it falls short.
bool SplitSystem::correct(double residual, double reduction, bool patient, SolveReport& report) {
  operator_.packing.pack(1 / residual, residual_, packed_residual_);
  operator_.reflect(packed_residual_);
  const krylov::Limits limits{
      .tolerance = std::max(kBestRound, kMargin * reduction),
      .steps = effort().steps_left(operator_.work()),
      .spare_steps = static_cast<Index>(krylov::SpectralFilter::exact_work(a().layout()) / operator_.work()),
      .spare_tolerance = std::max(kBestRound, kSpareAccuracy * reduction),
      .window = patient ? 800 : 40,
      .least_gain = patient ? 0.95 : 0.6};
  const krylov::Outcome outcome =
      solver_.solve(operator_, packed_residual_, packed_correction_, limits, poll());
  move(residual);
  report.steps += outcome.steps;
  charge(static_cast<double>(outcome.steps) * operator_.work());
  return outcome.stop == krylov::Stop::converged;
}

SolveReport SplitSystem::find_direction(const Equations& equations, const Accuracy& asked, Point& direction) {
  const Accuracy accuracy = asked.loosened(asked.is_rough() ? 5 : 1);
  const bool may_restore = accuracy.bounds.centring > 0;
  const bool patient = accuracy.care != Accuracy::Care::quick;
  SolveReport report;
  const Vector& t = operator_.filter.t();
  for_entries(t, [&](Index i) { filtered_target_[i] = equations.complementarity[i] / t[i]; });
  operator_.filter.apply_to_target(filtered_target_);
  double residual = recover(equations, may_restore, direction, report);
  if (cold_norm_ == 0) cold_norm_ = residual;
  // The second aim keeps the error in the objectives below η X•S. Without it the gap outruns the
  // infeasibility.
  const double aim = std::min(kRelativeAim * cold_norm_, accuracy.bounds.primal / point_norm_);
  const auto breach = [&] {
    return std::max({report.left.primal / accuracy.bounds.primal, report.left.dual / accuracy.bounds.dual,
                     may_restore ? report.left.centring / accuracy.bounds.centring : 0});
  };
  const auto shortfall = [&] {
    return std::max({breach(), residual / aim, report.left.primal / accuracy.aims.primal,
                     report.left.dual / accuracy.aims.dual});
  };
  // After one setback only the bounds count, and after two the solve ends.
  for (int round = 0, setbacks = 0; round < kMostRounds && residual > 0 && setbacks < 2; ++round) {
    const double excess = setbacks > 0 ? breach() : shortfall();
    if (excess <= 1 && round > 0) break;
    if (setbacks > 0) {
      operator_.filter.truncate(kFineTruncation);
      solver_.forget();
    }
    const bool converged = correct(residual, 1 / excess, patient || setbacks > 0, report);
    const double before = std::exchange(residual, recover(equations, may_restore, direction, report));
    if (effort().exhausted() && shortfall() > 1) return report;
    if (!converged || residual >= before) ++setbacks;
    if (residual > 2 * before) {  // the truncated operator has misled this round
      move(-before);
      residual = recover(equations, may_restore, direction, report);
    }
  }
  if (patient && !last_resort_ && residual > kWorstShortfall * aim) return report;
  const double primal_excess = report.left.primal / accuracy.bounds.primal;
  if (may_restore && primal_excess > 1)
    restore(equations, 1 - kMargin / primal_excess, Reach::all_blocks, direction, report);
  report.accepted = breach() <= 1;
  return report;
}

}  // namespace krysdp::core
