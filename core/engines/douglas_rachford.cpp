#include "core/engines/douglas_rachford.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/work.hpp"

namespace krysdp::core {
namespace {

// An extrapolated point is given up if its step is this many times the one before.
constexpr double kSetback = 3;
// t is reviewed after windows of this many steps, plus a share of all so far, so that it settles.
constexpr Index kLeastWindow = 10;
constexpr Index kWindowDivisor = 20;
// The share of the imbalance, in logarithms, that one review removes.
constexpr double kDamping = 0.7;
// A change of t costs the Anderson history, so a smaller one is not made.
constexpr double kLeastChange = 1.3;
constexpr double kMostChange = 10;

}  // namespace

DouglasRachford::DouglasRachford(std::unique_ptr<krylov::Gram> gram, Monitor& monitor, Context& context)
    : model_(monitor.model()),
      monitor_(monitor),
      context_(context),
      lease_(context.ledger, bytes(model_.a, gram->cost()), "splitting"),
      gram_(std::move(gram)),
      packing_(model_.layout()),
      anderson_(model_.layout(), packing_),
      point_(model_.a),
      v_(model_.c.size()),
      change_(v_),
      rows_(model_.b.size()) {}

double DouglasRachford::bytes(const linalg::ConstraintMap& a, const krylov::GramCost& gram) {
  constexpr Index kMatrices = 11 + krylov::Anderson::kDepth / 2;
  return sizeof(double) * static_cast<double>(kMatrices * a.layout().size()) + gram.bytes;
}

double DouglasRachford::step_work(const linalg::ConstraintMap& a, const krylov::GramCost& gram) {
  constexpr double kPasses = 40;
  return linalg::work::kEigenProducts * a.layout().product_work() +
         kPasses * linalg::work::kStream * static_cast<double>(a.layout().size()) + 2 * gram.solve +
         4 * a.work();
}

Turn DouglasRachford::advance(double budget) {
  const double per_step = step_work(model_.a, gram_->cost());
  Turn turn;
  for (; turn.work + per_step / 2 < budget && !turn.answer; turn.work += per_step) {
    context_.watch.stand(kind(), context_.result.splitting_steps, least_error_);
    context_.watch.poll();
    step();
    ++context_.result.splitting_steps;
    least_error_ = std::min(least_error_, monitor_.estimate(residuals_).worst());
    turn.answer = monitor_.consider(point_, residuals_, kind());
  }
  turn.error = least_error_;
  return turn;
}

// Sets the point and its residuals from V, and then moves V.
void DouglasRachford::step() {
  if (steps_++ == 0) {
    context_.note_dense(gram_->widest());
    gram_->prepare(Vector(v_.size(), 1.0));
  }
  point_.x = v_;
  model_.layout().project(point_.x);
  linalg::combine(1 / t_, point_.x, -1 / t_, v_, point_.s);
  linalg::combine(1, model_.c, -1, point_.s, change_);
  model_.a.apply(change_, point_.y);
  gram_->solve(point_.y);
  residuals_.measure(model_, point_);
  rows_ = residuals_.primal;
  gram_->solve(rows_);

  // The two parts of the change are orthogonal.
  const double primal = std::sqrt(std::abs(linalg::dot(rows_, residuals_.primal)));
  const double dual = t_ * residuals_.dual_norm;
  if (anderson_.extrapolated() && std::hypot(primal, dual) > kSetback * last_change_) {
    anderson_.retreat(v_);
    return;
  }
  last_change_ = std::hypot(primal, dual);
  if (rebalance(primal, dual)) return;
  linalg::scale(-t_, residuals_.dual, change_);
  model_.a.add_adjoint(1, rows_, change_);
  anderson_.advance(v_, change_);
}

// Moves t to make the two parts of a step equally long. True if it has changed.
bool DouglasRachford::rebalance(double primal, double dual) {
  const double noise = 1e-8 * (primal + dual) + 1e-100;
  imbalance_ += std::log((primal + noise) / (dual + noise));
  ++samples_;
  if (samples_ < kLeastWindow + steps_ / kWindowDivisor) return false;
  const double factor = std::exp(-kDamping * imbalance_ / static_cast<double>(samples_));
  imbalance_ = 0;
  samples_ = 0;
  if (std::max(factor, 1 / factor) < kLeastChange) return false;
  t_ *= std::clamp(factor, 1 / kMostChange, kMostChange);
  linalg::combine(1, point_.x, -t_, point_.s, v_);
  anderson_.forget();
  return true;
}

}  // namespace krysdp::core
