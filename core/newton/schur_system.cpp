#include "core/newton/schur_system.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/dense.hpp"

namespace krysdp::core {
namespace {

constexpr int kMostRefinements = 5;

}  // namespace

SchurSystem::SchurSystem(const linalg::ConstraintMap& a, Context& context, double bytes)
    : NewtonSystem(a, context, bytes),
      product_(a),
      solver_(a.count(), true),
      h_(a.count()),
      residual_(h_),
      correction_(h_),
      last_dy_(h_),
      last_image_(h_),
      matrix_(a.layout().size()),
      image_(matrix_) {}

double SchurSystem::base_bytes(const linalg::ConstraintMap& a) {
  return sizeof(double) * static_cast<double>(4 * a.layout().size() + 14 * a.count());
}

void SchurSystem::set_up(const Linearisation& at) {
  map_ = &at.map;
  product_.use(at.map);
  warm_ = false;
  factor();
}

// h = r_p + A (D(R_d) − R_c).
void SchurSystem::reduce(const Equations& equations) {
  a().apply(equations.complementarity, h_);
  linalg::combine(1, equations.primal, -1, h_, h_);
  if (equations.dual.empty()) return;
  map_->apply_on_support(equations.dual, a(), image_);
  a().apply(image_, residual_);
  linalg::add(1, residual_, h_);
}

// Adding a correction, where recomputing would do, also corrects the rounding errors of the first ΔX.
void SchurSystem::add_to_direction(View dy, double sign, Point& direction) {
  a().set_adjoint(dy, matrix_);
  map_->apply(matrix_, image_);
  linalg::add(sign, dy, direction.y);
  linalg::add(-sign, matrix_, direction.s);
  linalg::add(sign, image_, direction.x);
}

double SchurSystem::true_residual(const Equations& equations, const Point& direction) {
  a().apply(direction.x, residual_);
  linalg::combine(1, equations.primal, -1, residual_, residual_);
  charge(2 * a().layout().product_work());
  return linalg::norm(residual_);
}

SolveReport SchurSystem::find_direction(const Equations& equations, const Accuracy& asked, Point& direction) {
  reduce(equations);
  const double slack = asked.rough ? 2 : 1;
  const Accuracy accuracy = asked.loosened(slack);
  const double required =
      std::min({accuracy.primal, accuracy.primal_aim, slack * accuracy.relative * linalg::norm(h_)});
  const Tolerances tolerances{kMargin * required, kMargin * std::min(required, accuracy.refined)};

  // Start from the best multiple of the last Δy.
  const double squares = warm_ && !is_direct() ? linalg::dot(last_image_, last_image_) : 0;
  const double share = squares > 0 ? linalg::dot(last_image_, h_) / squares : 0;
  linalg::combine(1, h_, -share, last_image_, residual_);
  SolveReport report;
  report.steps = solve_reduced(residual_, correction_, tolerances, false);
  linalg::combine(1, correction_, share, last_dy_, direction.y);

  if (equations.dual.empty()) std::ranges::fill(direction.s, 0.0);
  std::ranges::copy(equations.dual, direction.s.begin());
  a().add_adjoint(-1, direction.y, direction.s);
  map_->apply(direction.s, direction.x);
  linalg::combine(1, equations.complementarity, -1, direction.x, direction.x);
  double residual = true_residual(equations, direction);
  if (!std::isfinite(residual)) throw linalg::NumericalError("the Newton direction has overflowed");

  const double goal = is_direct() ? std::min(accuracy.primal, accuracy.refined) : accuracy.primal;
  for (int round = 0; round < kMostRefinements && residual > goal && !effort().exhausted(); ++round) {
    report.steps += solve_reduced(residual_, correction_, tolerances, true);
    add_to_direction(correction_, 1, direction);
    const double before = std::exchange(residual, true_residual(equations, direction));
    if (residual > before) {
      add_to_direction(correction_, -1, direction);
      residual = true_residual(equations, direction);
    }
    if (residual > 0.5 * before) break;
  }
  last_dy_ = direction.y;
  linalg::combine(1, h_, -1, residual_, last_image_);
  warm_ = true;
  report.primal_residual = residual;
  report.accepted = residual <= (effort().exhausted() ? std::min(goal, required) : goal) || accepts_miss();
  return report;
}

krylov::Outcome SchurSystem::iterate(krylov::Algorithm algorithm, krylov::Operator<double>& preconditioner,
                                     Span r, Span x, krylov::Limits limits) {
  const double per_step = product_.work() + preconditioner.work();
  limits.steps = std::min(limits.steps, effort().steps_left(per_step));
  const krylov::Outcome outcome = solver_.solve(algorithm, product_, &preconditioner, r, x, limits, poll());
  charge(static_cast<double>(outcome.steps) * per_step);
  return outcome;
}

}  // namespace krysdp::core
