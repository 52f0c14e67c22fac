#include "core/engines/dual/dual_scaling.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/engines/dual/primal_factor.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/dense/tall.hpp"
#include "linalg/factor/panel_cholesky.hpp"

namespace krysdp::core {
namespace {

constexpr double kShortening = 0.7;
constexpr double kLengthening = 1.5;
constexpr double kLongestCentring = 100;
constexpr double kNoStep = 1e-12;

}  // namespace

DualScaling::DualScaling(const Presolve& presolve, dual::SparseSlack& slack,
                         const std::optional<CompactSolution>& start, Judge& judge, Context& context)
    : problem_(presolve.problem()),
      weights_(presolve.weights()),
      judge_(judge),
      context_(context),
      slack_(slack),
      lease_(context.ledger, slack.bytes(), "dual scaling"),
      y_(start ? start->y : Vector(problem_.rhs().size())),
      width_(2 * linalg::kPanelWidth) {
  if (start && !slack_.move_to(y_, 0)) std::ranges::fill(y_, 0.0);
  if (!slack_.move_to(y_, 0)) tau_ = 10 * slack_.cost_bound() + 1;
}

bool DualScaling::try_point(double length, View step, double tau) {
  context_.watch.poll();
  Vector y(y_.size());
  linalg::combine(1, y_, length, step, y);
  work_ += slack_.factor().factor_work();
  return slack_.move_to(y, tau);
}

void DualScaling::form_system() {
  const Index m = std::ssize(y_);
  if (!try_point(0, y_, tau_)) throw linalg::NumericalError("S has left its cone");
  context_.result.formed_schur_matrix = true;
  context_.note_dense(m);
  system_ = {};
  system_ = slack_.system(tau_ > 0, context_.watch.poll);
  work_ += slack_.system_work();
  for (Index i = 0; i < m; ++i) system_.schur[i * (m + 1)] *= 1 + 1e-13;
  if (!linalg::cholesky(m, system_.schur.data(), context_.watch.poll))
    throw linalg::NumericalError("M is not positive definite");
  pull_ = problem_.rhs();
  push_ = system_.gradient;
  if (tau_ > 0) linalg::add(tau_, system_.drift, push_);
  linalg::solve_with_factor(m, system_.schur.data(), pull_.data());
  linalg::solve_with_factor(m, system_.schur.data(), push_.data());
}

Vector DualScaling::direction(double mu) const {
  Vector step(y_.size());
  linalg::combine(1, push_, -1 / mu, pull_, step);
  return step;
}

// A step towards τ = 0 that ignores the objective.
double DualScaling::step_inside() {
  double length = 1;
  while (length > kNoStep && !try_point(length / kShortening, push_, (1 - length / kShortening) * tau_))
    length *= kShortening;
  linalg::add(length, push_, y_);
  tau_ *= 1 - length;
  if (tau_ > 0 && try_point(0, y_, 0)) tau_ = 0;
  return length;
}

// The squared Newton decrement is a parabola in 1/μ. Its least value says how far y is from the path, and its
// place says where on the path.
void DualScaling::locate() {
  const double slope = linalg::dot(problem_.rhs(), pull_) + 1e-300;
  const double central = linalg::dot(problem_.rhs(), push_) / slope;
  mu_ = central > 0 ? 1 / central : kInfinity;
  distance_ = std::sqrt(std::max(0.0, linalg::dot(system_.gradient, push_) - central * central * slope));
}

// A length up to `most` that stays inside and is near the largest, or zero.
double DualScaling::reach(View step, double most) {
  double factor = 0.9;
  for (double length = most; length > kNoStep * most; length *= factor, factor *= 0.98) {
    if (try_point(length, step, 0)) return length;
  }
  return 0;
}

// But for a constant, at that multiple of a step from y. Infinite outside the cone.
double DualScaling::barrier(double length, View step) {
  if (!try_point(length, step, 0)) return kInfinity;
  double value = length * linalg::dot(problem_.rhs(), step) / mu_;
  for (const linalg::FactorColumn& column : slack_.factor().columns())
    value -= 2 * std::log(column.values[0]);
  return value;
}

// A step towards the path, and then one along it, which is the shorter the further away y was.
double DualScaling::step_along_path() {
  const Vector centring = direction(mu_);
  // This length is safe if one eigenvalue makes up the distance. Where many share it, the barrier falls
  // further.
  double length = reach(centring, 1 / (1 + distance_));
  for (double least = barrier(length, centring); length < kLongestCentring; length *= kLengthening) {
    const double next = barrier(kLengthening * length, centring);
    if (!(next < std::exchange(least, next))) break;
  }
  linalg::add(length, centring, y_);
  Vector tangent(y_.size());  // of unit length in the barrier's norm
  linalg::scale(-1 / std::sqrt(linalg::dot(problem_.rhs(), pull_) + 1e-300), pull_, tangent);
  double most = reach_ > 0 ? 1.2 * reach_ : std::sqrt(static_cast<double>(slack_.order()));
  reach_ = reach(tangent, most);
  while (reach_ == most && most < static_cast<double>(slack_.order()) &&
         try_point(kLengthening * most, tangent, 0))
    reach_ = most *= kLengthening;
  const double share = 0.9 / (1 + 0.1 * distance_);
  linalg::add(share * reach_, tangent, y_);
  return reach_ > 0 ? share : 0;
}

Errors DualScaling::errors() const {
  const double dual = weights_.offset + weights_.objective * linalg::dot(problem_.rhs(), y_);
  const double infeasible = weights_.dual * tau_;
  if (mu_ == kInfinity) return {0, dual, {1, 0, infeasible, 0, 1, 1}};
  // On the path, each column of the factor adds μ to the gap.
  const double primal = dual - weights_.objective * mu_ * static_cast<double>(width_);
  const double gap = (dual - primal) / gap_unit(weights_.least_size, primal, dual);
  return {primal, dual, {0, 0, infeasible, 0, gap, gap}};
}

// M may be half formed, so X is the leading part of the Newton step's point, with no adjustment.
// It is zero while no y has been feasible.
void DualScaling::offer() {
  judge_.offer(errors().worst(), kind(), {}, [&] {
    return [this, y = y_, mu = mu_, step = mu_ < kInfinity ? direction(mu_) : Vector()] {
      if (!step.empty() && x_y_ != y && slack_.order() >= 2 * linalg::kPanelWidth && slack_.move_to(y, 0))
        x_ = dual::primal_factor(slack_, {}, problem_.rhs(), mu, step,
                                 std::min(width_, 2 * linalg::kPanelWidth))
                 .rows;
      return point_at(y);
    };
  });
}

CompactSolution DualScaling::point_at(const Vector& y) const {
  CompactSolution result = zero_point(problem_);
  result.y = y;
  result.s = combination(problem_, -1, y);
  const Index width = std::ssize(x_) / slack_.order();
  auto rows = x_.begin();
  for (std::size_t b = 0; b < result.x.size() && width > 0; ++b) {
    const BlockShape& shape = problem_.blocks()[b];
    FactoredBlock factor{width, Vector(rows, rows + shape.order * width)};
    rows += shape.order * width;
    result.x[b] = is_matrix(shape) ? BlockMatrix(std::move(factor)) : to_dense(shape, std::move(factor));
  }
  return result;
}

// A factor that is refused is tried once more, twice as wide.
std::optional<Verdict> DualScaling::finish() {
  const Vector step = direction(mu_);
  constexpr double kTallMatrices = 8;
  for (int attempt = 0; attempt < 2 && width_ <= slack_.order(); ++attempt) {
    lease_.hold(
        slack_.bytes() + kTallMatrices * sizeof(double) * static_cast<double>(width_ * slack_.order()),
        "dual scaling");
    try_point(0, y_, 0);
    x_ = dual::primal_factor(slack_, system_.schur, problem_.rhs(), mu_, step, width_).rows;
    x_y_ = y_;
    if (auto answer = judge_.optimum(point_at(y_), errors())) return answer;
    // Some optimum has a rank r with r (r + 1) / 2 ≤ m.
    if (width_ * width_ > 32 * std::ssize(y_) || 2 * width_ > slack_.order()) break;
    width_ *= 2;
  }
  return std::nullopt;
}

// Progress is to halve the infeasibility or μ.
bool DualScaling::stands_still() {
  constexpr Index kIdleSteps = 20;
  double& goal = goals_[tau_ > 0 ? 0 : 1];
  if (const double now = tau_ > 0 ? tau_ : mu_; now <= goal) {
    goal = now / 2;
    last_gain_ = steps_;
  }
  return steps_ - last_gain_ > kIdleSteps;
}

Turn DualScaling::advance(double budget) {
  using Outcome = Turn::Outcome;
  const double before = work_;
  const auto turn = [&](Outcome outcome, Status status, const char* reason) {
    return Turn{outcome, work_ - before, errors().worst(), {}, {status, reason}};
  };
  for (; work_ - before < budget; ++steps_) {
    context_.begin_iteration();
    context_.watch.stand(kind(), steps_, errors().worst());
    const double began = context_.watch.seconds();
    form_system();
    if (tau_ == 0) locate();
    offer();
    if (stands_still()) return turn(Outcome::stuck, Status::stalled, "it stands still");
    if (errors().worst() < context_.options.tolerance) {
      if (auto answer = finish()) return {.work = work_ - before, .answer = std::move(answer)};
    }
    const double length = tau_ > 0 ? step_inside() : step_along_path();
    if (length <= kNoStep) return turn(Outcome::stuck, Status::stalled, "its steps have become too short");
    const Iteration record{.number = std::ssize(context_.result.iterations) + 1,
                           .gap = mu_ < kInfinity ? mu_ * static_cast<double>(slack_.order()) : 0,
                           .dual_step = length,
                           .seconds = context_.watch.seconds() - began,
                           .errors = errors(),
                           .engine = kind()};
    context_.record(record);
  }
  return turn(Outcome::moved, Status::stalled, "it has had its share");
}

}  // namespace krysdp::core
