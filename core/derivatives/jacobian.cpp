#include "core/derivatives/jacobian.hpp"

#include <cmath>
#include <deque>

#include "linalg/dense/embedded.hpp"

namespace krysdp::core {
namespace {

double pair_dot(const Pair& a, const Pair& b) {
  return linalg::dot(a.rows, b.rows) + linalg::dot(a.matrix, b.matrix);
}

void pair_add(double factor, const Pair& a, Pair& b) {
  linalg::add(factor, a.rows, b.rows);
  linalg::add(factor, a.matrix, b.matrix);
}

// A side that vanishes has no size to go by, and the model's unit is 1.
double balance(const Point& point) {
  constexpr double kVanished = 1e-4;
  const auto size = [](View v) { return linalg::norm(v) > kVanished ? linalg::norm(v) : 1; };
  return size(point.x) / size(point.s);
}

std::vector<linalg::Block> hermitian_blocks(const Model& model) {
  Vector data = model.c;
  model.a.add_adjoint(1, linalg::noise(model.b.size(), 1), data);
  std::vector<linalg::Block> blocks;
  for (const linalg::Block& block : model.layout().blocks()) {
    const View part = View(data).subspan(block.offset, block.size);
    if (block.stride > 0 &&
        linalg::is_embedded(block.order, part.data(), 1e-12 * linalg::largest_magnitude(part)))
      blocks.push_back(block);
  }
  return blocks;
}

}  // namespace

Jacobian::Jacobian(const Model& model, const Point& point, Context& context)
    : model_(model),
      hermitian_(hermitian_blocks(model)),
      f_(model.layout()),
      point_(model.a),
      t_(balance(point)) {
  engage(context);
  move_to(point);
  choose(context);
}

void Jacobian::engage(Context& context) const {
  constexpr double kThreadedWork = 1e7;
  context.team.engage(model_.layout().product_work() > kThreadedWork ||
                      (is_direct_ && inverse_->work() > 10 * kThreadedWork));
}

void Jacobian::make_hermitian(Span matrix) const {
  for (const linalg::Block& block : hermitian_) linalg::nearest_embedded(block.order, &matrix[block.offset]);
}

double Jacobian::bytes(const linalg::BlockLayout& layout) {
  constexpr double kMatrices = 20;
  return kMatrices * sizeof(double) * static_cast<double>(layout.size());
}

void Jacobian::choose(Context& context) {
  const linalg::ConstraintMap& a = model_.a;
  const Newton asked = context.options.newton;
  const double room = context.ledger.spare() - bytes(a.layout());
  const auto suits = [&](const std::unique_ptr<Inverse>& inverse, double work) {
    return inverse && inverse->bytes() <= room && inverse->work() <= work;
  };
  const bool may_factor = asked == Newton::automatic || asked == Newton::exact;
  double rival = asked == Newton::exact ? kInfinity : least_split_work(a, f_);
  std::unique_ptr<Inverse> direct = may_factor ? make_direct_inverse(a, f_, rival, room) : nullptr;
  if (asked != Newton::exact && !suits(direct, rival)) {
    inverse_ = make_split_inverse(a, f_, room);
    rival = suits(inverse_, kInfinity) ? inverse_->work() : kInfinity;
    if (may_factor && !direct) direct = make_direct_inverse(a, f_, rival, room);
  }
  is_direct_ = suits(direct, rival) || (direct && !inverse_);
  if (is_direct_) inverse_ = std::move(direct);
  context.ledger.require(bytes(a.layout()) + (inverse_ ? inverse_->bytes() : kInfinity),
                         "the linearised equations");
}

// Once the steps have cost as much as a factor would.
bool Jacobian::turn_to_factor(double spent, Context& context) {
  if (is_direct_ || context.options.newton != Newton::automatic) return false;
  const double room = context.ledger.spare() - bytes(model_.layout());
  std::unique_ptr<Inverse> direct = make_direct_inverse(model_.a, f_, spent, room);
  if (!direct || direct->bytes() > room || direct->work() > spent) return false;
  inverse_ = std::move(direct);
  return is_direct_ = true;
}

void Jacobian::move_to(const Point& point) {
  Vector v(point.x.size());
  linalg::combine(1, point.x, -t_, point.s, v);
  make_hermitian(v);
  size_ = std::max(linalg::norm(v), std::min(1.0, t_));
  margin_ = f_.linearise(v, point_.x) / size_;
  linalg::combine(1 / t_, point_.x, -1 / t_, v, point_.s);
  point_.y = point.y;
  Residuals residuals;
  residuals.measure(model_, point_);
  error_ = std::hypot(residuals.primal_norm, t_ * residuals.dual_norm) / size_;
  if (inverse_) inverse_->outdate();
}

void Jacobian::multiply(const Pair& in, Pair& out) const {
  model_.a.apply(in.matrix, out.rows);
  Vector v = in.matrix;
  model_.a.add_adjoint(1, in.rows, v);
  f_.apply(v, out.matrix);
  linalg::combine(1, in.matrix, -1, out.matrix, out.matrix);
}

// Generalised conjugate residuals (Eisenstat, Elman and Schultz 1983), which allow an inverse that varies.
// Only a factor gains by the earlier directions: it errs much in a few of them.
Jacobian::Outcome Jacobian::refine(const Pair& right, double share, bool patient, Pair& solution,
                                   Context& context) {
  constexpr int kMostRounds = 100;
  constexpr std::size_t kMemory = 8;
  const double first = std::sqrt(pair_dot(right, right));
  Pair residual = right;
  std::deque<std::pair<Pair, Pair>> earlier;  // each with its image
  Outcome outcome{first > 0 ? 1.0 : 0.0, 0};
  for (int round = 0, slow = 0; round < kMostRounds && outcome.residual > share; ++round) {
    context.watch.poll();
    Pair step = right;
    Pair image = right;
    outcome.steps += inverse_->apply(residual, 0.5 * share / outcome.residual, step, context);
    make_hermitian(step.matrix);
    multiply(step, image);
    for (const auto& [other, its_image] : earlier) {
      const double overlap = pair_dot(image, its_image) / pair_dot(its_image, its_image);
      pair_add(-overlap, other, step);
      pair_add(-overlap, its_image, image);
    }
    const double length = pair_dot(residual, image) / pair_dot(image, image);
    if (!std::isfinite(length)) break;
    pair_add(length, step, solution);
    pair_add(-length, image, residual);
    if (is_direct_) earlier.emplace_back(std::move(step), std::move(image));
    if (earlier.size() > kMemory) earlier.pop_front();
    const double gain = std::sqrt(pair_dot(residual, residual)) / first / outcome.residual;
    outcome.residual *= gain;
    const double spent = static_cast<double>(outcome.steps) * (f_.work() + model_.a.work());
    const bool has_stalled = gain > (patient ? 0.9 : 0.5);
    if (gain > 0.1 && outcome.residual > share &&
        (inverse_->renew(context) || turn_to_factor(has_stalled && patient ? 20 * spent : spent, context))) {
      slow = 0;
    } else if (slow = has_stalled ? slow + 1 : 0; slow > (is_direct_ ? 3 : 0) + (patient ? 1 : 0)) {
      break;
    }
  }
  multiply(solution, residual);
  pair_add(-1, right, residual);
  if (first > 0) outcome.residual = std::sqrt(pair_dot(residual, residual)) / first;
  return outcome;
}

Jacobian::Outcome Jacobian::solve(const Sides& sides, double share, bool patient, Point& change,
                                  Context& context) {
  const Watch::Scope scope(context.watch, Phase::newton_solve);
  engage(context);
  Pair solution{Vector(model_.b.size()), Vector(model_.c.size())};
  Pair right = solution;
  std::ranges::copy(sides.primal, right.rows.begin());
  if (!sides.dual.empty()) f_.apply(sides.dual, right.matrix);
  linalg::scale(-t_, right.matrix, right.matrix);
  if (!sides.complementarity.empty()) linalg::add(1, sides.complementarity, right.matrix);
  const Outcome outcome = refine(right, share, patient, solution, context);
  change.x = std::move(solution.matrix);
  linalg::scale(1 / t_, solution.rows, change.y);
  std::ranges::fill(change.s, 0.0);
  std::ranges::copy(sides.dual, change.s.begin());
  model_.a.add_adjoint(-1, change.y, change.s);
  return outcome;
}

// A small residual can hide a wrong guess of what is active, if its multiplier is small. The Newton step
// shows that, by crossing the kink. The residual may then rise before it falls.
double Jacobian::polish(double enough, Context& context) {
  constexpr double kMostSetback = 0.1;  // a longer step has left for another solution
  Point best = point_;
  double least = kInfinity;
  bool is_best = true;
  for (int steps = is_direct_ ? 12 : 3, setbacks = 0; steps > 0; --steps) {
    Residuals residuals;
    residuals.measure(model_, point_);
    Point next(model_.a);
    const double left =
        solve({residuals.primal, residuals.dual}, is_direct_ ? 1e-6 : 1e-3, false, next, context).residual;
    const double length = std::hypot(linalg::norm(next.x), t_ * linalg::norm(next.s)) / size_;
    const double distance = std::max(length, left * error_);
    is_best = distance < least;
    setbacks = distance < least / 2 ? 0 : setbacks + 1;
    if (is_best) std::tie(best, least) = std::tie(point_, distance);
    if (distance < std::min(enough, 0.01 * margin_) || !(length < kMostSetback) || setbacks > 3 || steps == 1)
      break;
    linalg::add(1, point_.x, next.x);
    linalg::add(1, point_.y, next.y);
    linalg::add(1, point_.s, next.s);
    move_to(next);
  }
  if (!is_best) move_to(best);
  return least;
}

// What a solve does not bring back of a vector, from its image, lies in the null space.
Point Jacobian::null_part(Pair vector, double share, Context& context) {
  Pair image = vector;
  multiply(vector, image);
  Pair found{Vector(vector.rows.size()), Vector(vector.matrix.size())};
  refine(image, share, true, found, context);
  pair_add(-1, found, vector);
  Point result(model_.a);
  result.x = std::move(vector.matrix);
  linalg::scale(1 / t_, vector.rows, result.y);
  model_.a.add_adjoint(-1, result.y, result.s);
  return result;
}

void Jacobian::divide(Span r) const {
  f_.divide(r);
  linalg::scale(t_, r, r);
}

double Jacobian::norm(const Point& change) const {
  return std::hypot(linalg::norm(change.x), t_ * linalg::norm(change.y));
}

}  // namespace krysdp::core
