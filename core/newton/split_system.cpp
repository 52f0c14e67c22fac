#include "core/newton/split_system.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/dense.hpp"
#include "linalg/work.hpp"

namespace krysdp::core {
namespace {

constexpr int kMostRounds = 12;
// One round in single precision with a truncated F cannot gain more than this.
constexpr double kBestRound = 1e-4;
// After a setback the small eigenvalues matter, and truncation would turn them into zeros.
constexpr double kFineTruncation = 1e-6;
// A patient solve that misses its aim by more than this makes way for another system.
constexpr double kWorstShortfall = 10;
constexpr double kTypicalSteps = 80;

// Calls visit(i) for each stored number.
template <class Visit>
void for_entries(const Vector& shape, const Visit& visit) {
  linalg::for_ranges(std::ssize(shape), std::ssize(shape), [&](Index begin, Index end) {
#pragma omp simd
    for (Index i = begin; i < end; ++i) visit(i);
  });
}

}  // namespace

SplitSystem::SplitSystem(const linalg::ConstraintMap& a, linalg::Poll poll)
    : a_(a),
      poll_(std::move(poll)),
      operator_(a),
      solver_(operator_.packing.size(), false),
      v_(a.layout().size()),
      residual_(v_),
      rows_(a.count()),
      packed_residual_(operator_.packing.size()),
      packed_correction_(packed_residual_) {}

double SplitSystem::dense_bytes(const linalg::ConstraintMap& a) {
  return sizeof(double) * static_cast<double>(10 * a.layout().size() + 8 * a.by_constraint().nonzeros());
}

double SplitSystem::expected_work() const {
  const double product = a_.layout().product_work();
  return operator_.filter.setup_work() + operator_.projector.setup_work() +
         4 * operator_.filter.exact_work() + kTypicalSteps * (0.7 * product + operator_.projector.work());
}

void SplitSystem::prepare(const Linearisation& at) {
  operator_.prepare(at.map, at.x, at.s);
  const Vector& t = operator_.filter.t();
  for_entries(t, [&](Index i) {
    v_[i] = at.x[i] / t[i];
    residual_[i] = at.s[i] * t[i];
  });
  point_norm_ = std::hypot(linalg::norm(v_), linalg::norm(residual_));
  std::ranges::fill(v_, 0.0);
  cold_norm_ = 0;
  effort.spent += operator_.filter.setup_work() + operator_.projector.setup_work();
}

// Turns v into a direction, measures its true residuals, and leaves ρ in residual_. Returns ‖ρ‖.
double SplitSystem::recover(const Equations& equations, bool absorb, Point& direction, SolveReport& report) {
  const Vector& t = operator_.filter.t();
  for_entries(t, [&](Index i) { direction.s[i] = equations.complementarity[i] / t[i] - v_[i]; });
  operator_.filter.apply(direction.s);
  const bool has_dual = !equations.dual.empty();
  for_entries(t, [&](Index i) {
    direction.x[i] = t[i] * (v_[i] + direction.s[i]);
    direction.s[i] /= t[i];
    residual_[i] = t[i] * t[i] * ((has_dual ? equations.dual[i] : 0) - direction.s[i]);
  });
  a_.apply(residual_, direction.y);
  operator_.projector.solve(direction.y);

  for_entries(t, [&](Index i) { residual_[i] = (has_dual ? equations.dual[i] : 0) - direction.s[i]; });
  a_.add_adjoint(-1, direction.y, residual_);
  double squares = 0;
  for (const linalg::Block& block : a_.layout().blocks()) {
    const View part = View(residual_).subspan(block.offset, block.size());
    // On a diagonal block this error is tiny beside s, however large it is beside the gap, so ΔS can take it.
    if (block.diagonal && absorb) {
      linalg::add(1, part, Span(direction.s).subspan(block.offset, block.size()));
    } else {
      squares += linalg::dot(part, part);
    }
  }
  report.dual_residual = std::sqrt(squares);
  a_.apply(direction.x, rows_);
  linalg::combine(1, equations.primal, -1, rows_, rows_);
  report.primal_residual = linalg::norm(rows_);

  // ρ = t ∘ (dual residual + Aᵀ (Â Âᵀ)⁻¹ primal residual).
  operator_.projector.solve(rows_);
  a_.add_adjoint(1, rows_, residual_);
  for_entries(t, [&](Index i) { residual_[i] *= t[i]; });
  effort.spent += operator_.filter.exact_work() + 2 * operator_.projector.work();
  const double size = linalg::norm(residual_);
  if (!std::isfinite(size)) throw linalg::NumericalError("the Newton direction has overflowed");
  return size;
}

// One round of conjugate residual on the normalised ρ, to reduce it by a factor. False if it falls short.
bool SplitSystem::correct(double residual, double reduction, bool patient, SolveReport& report) {
  operator_.packing.pack(1 / residual, residual_, packed_residual_);
  const krylov::Limits limits{
      .tolerance = std::max(kBestRound, kMargin * reduction),
      .steps = effort.steps_left(operator_.work()),
      .spare_steps = static_cast<Index>(operator_.filter.exact_work() / operator_.work()),
      .spare_tolerance = std::max(kBestRound, kSpareAccuracy * reduction),
      .window = patient ? 800 : 40,
      .least_gain = patient ? 0.95 : 0.6};
  const krylov::Outcome outcome = solver_.solve(krylov::Algorithm::conjugate_residual, operator_, nullptr,
                                                packed_residual_, packed_correction_, limits, poll_);
  operator_.packing.add_unpacked(residual, packed_correction_, v_);
  report.steps += outcome.steps;
  effort.spent += static_cast<double>(outcome.steps) * operator_.work();
  return outcome.stop == krylov::Stop::converged;
}

SolveReport SplitSystem::solve(const Equations& equations, const Accuracy& accuracy, Point& direction) {
  SolveReport report;
  double residual = recover(equations, accuracy.may_project, direction, report);
  if (cold_norm_ == 0) cold_norm_ = residual;
  // The second aim keeps the error in the objectives below η X•S. Without it the gap outruns the
  // infeasibility.
  const double aim = std::min(accuracy.relative * cold_norm_, accuracy.primal / point_norm_);
  const auto breach = [&] {
    return std::max(report.primal_residual / accuracy.primal, report.dual_residual / accuracy.dual);
  };
  const auto shortfall = [&] {
    return std::max({breach(), residual / aim, report.primal_residual / accuracy.primal_aim,
                     report.dual_residual / accuracy.dual_aim});
  };
  // After one setback only the bounds count, and after two the solve ends.
  for (int round = 0, setbacks = 0; round < kMostRounds && residual > 0 && setbacks < 2; ++round) {
    const double excess = setbacks > 0 ? breach() : shortfall();
    if (excess <= 1 && round > 0) break;
    if (setbacks > 0) operator_.filter.truncate(kFineTruncation);
    const bool converged = correct(residual, 1 / excess, accuracy.patient || setbacks > 0, report);
    const double before =
        std::exchange(residual, recover(equations, accuracy.may_project, direction, report));
    if (effort.steps_left(operator_.work()) == 0) return report;
    if (!converged || residual >= before) ++setbacks;
    if (residual > 2 * before) {  // the truncated operator has misled this round
      operator_.packing.add_unpacked(-before, packed_correction_, v_);
      residual = recover(equations, accuracy.may_project, direction, report);
    }
  }
  if (accuracy.patient && !effort.last_resort && residual > kWorstShortfall * aim) return report;
  const double primal_excess = report.primal_residual / accuracy.primal;
  if (accuracy.may_project && primal_excess > 1)
    project(equations, 1 - kMargin / primal_excess, direction, report);
  report.accepted = breach() <= 1;
  return report;
}

// In a degenerate problem P − F is singular to working precision, and the centring term has a part along its
// null space that no solve removes. This moves a share of it from the primal equations to the third one,
// where it can shorten the step but cannot cost feasibility.
void SplitSystem::project(const Equations& equations, double share, Point& direction, SolveReport& report) {
  const Vector& t = operator_.filter.t();
  std::ranges::fill(residual_, 0.0);
  a_.add_adjoint(share, rows_, residual_);
  for_entries(t, [&](Index i) { direction.x[i] += t[i] * t[i] * residual_[i]; });
  a_.apply(direction.x, rows_);
  linalg::add(-1, equations.primal, rows_);
  report.primal_residual = linalg::norm(rows_);
}

}  // namespace krysdp::core
