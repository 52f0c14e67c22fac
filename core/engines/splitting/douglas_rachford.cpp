#include "core/engines/splitting/douglas_rachford.hpp"

#include <algorithm>
#include <cmath>

#include "core/engines/splitting/exposing.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::core {
namespace {

// Linearised steps are given up if they have multiplied the residual by this.
constexpr double kSetback = 1.5;
// There are at most this many between two true steps, and they stop at this gain.
constexpr Index kLongestSpan = 60;
constexpr double kBestGain = 0.02;
// The span grows if this share of the predicted digits comes true, and shrinks below the second.
constexpr double kGoodPrediction = 0.8;
constexpr double kPoorPrediction = 0.4;
// Single precision serves the projection until the residual is this share of V.
constexpr double kSingleReach = 2e-5;
// t is reviewed after windows of this many samples, plus a share of the true steps so far, so that it
// settles.
constexpr Index kLeastWindow = 4;
constexpr Index kWindowDivisor = 10;
// The share of the imbalance, in logarithms, that one review removes.
constexpr double kDamping = 0.7;
// A change of t costs the Anderson history, so a smaller one is not made.
constexpr double kLeastChange = 1.3;
constexpr double kMostChange = 10;
// A run that needs more steps than this is taken for degenerate. It then seeks a face, and keeps its spans
// short, since the active set goes on changing. The lengths of a step's two parts then say little of t, so t
// also moves where one error is this many times the other.
constexpr Index kRegularSteps = 600;
constexpr Index kDegenerateSpan = 12;
constexpr double kLopsided = 100;
// The multiple of an exposing matrix, over the size of its side. A larger one would spoil y by rounding.
constexpr double kFaceWeight = 1e3;

}  // namespace

DouglasRachford::DouglasRachford(std::unique_ptr<krylov::Gram> gram, Monitor& monitor, Context& context,
                                 const Point* start)
    : model_(monitor.model()),
      monitor_(monitor),
      context_(context),
      lease_(context.ledger, bytes(model_.a, gram->cost()), "splitting"),
      gram_(std::move(gram)),
      projection_(model_.layout()),
      linearised_(model_.a, *gram_, projection_),
      point_(model_.a),
      v_(model_.c.size()),
      rows_(model_.b.size()) {
  if (start != nullptr) linalg::combine(1, start->x, -t_, start->s, v_);
}

// The point with V and its residual, the eigenvectors with LAPACK's room, and the packed vectors.
double DouglasRachford::bytes(const linalg::ConstraintMap& a, const krylov::GramCost& gram) {
  constexpr Index kMatrices = 4 + 3 + 2 + krylov::Anderson::kDepth / 2;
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
  double began = context_.watch.seconds();
  while (turn.work == 0 || (turn.work + per_step / 2 < budget && !turn.answer)) {
    context_.watch.stand(kind(), context_.result.splitting_steps, least_error_);
    context_.watch.poll();
    measure();
    ++context_.result.splitting_steps;
    Iteration step{.number = context_.result.splitting_steps,
                   .newton = Newton::split,
                   .krylov_steps = predicted_.steps,
                   .primal_step = 1,
                   .dual_step = 1,
                   .seconds = context_.watch.seconds() - began,
                   .errors = monitor_.estimate(residuals_),
                   .engine = kind()};
    began += step.seconds;
    const Errors errors = step.errors;
    context_.show(step);
    least_error_ = std::min(least_error_, errors.worst());
    turn.answer = monitor_.consider(point_, residuals_, kind());
    turn.work += per_step + (turn.answer ? 0 : move(errors));
    all_steps_ += 1 + predicted_.steps;
    if (!turn.answer && all_steps_ > kRegularSteps && !std::exchange(is_degenerate_, true))
      turn.work += per_step * static_cast<double>(move_to_face());
  }
  turn.error = least_error_;
  return turn;
}

// Sets the point and its residuals from V.
void DouglasRachford::measure() {
  if (steps_++ == 0) {
    context_.note_dense(gram_->widest());
    gram_->prepare(Vector(v_.size(), 1.0));
    residuals_.dual.resize(v_.size());
  }
  projection_.project(v_, precise_, point_.x);
  linalg::combine(1 / t_, point_.x, -1 / t_, v_, point_.s);
  linalg::combine(1, model_.c, -1, point_.s, residuals_.dual);
  model_.a.add_adjoint(-1, point_.y, residuals_.dual);
  model_.a.apply(residuals_.dual, rows_);
  gram_->solve(rows_, krylov::Gram::kRough);
  linalg::add(1, rows_, point_.y);
  residuals_.measure(model_, point_);
}

// Moves V, and returns the work of the linearised steps.
double DouglasRachford::move(const Errors& errors) {
  const double error = errors.worst();
  rows_ = residuals_.primal;
  gram_->solve(rows_, krylov::Gram::kRough);
  // The two parts of g are orthogonal.
  const double primal = std::sqrt(std::abs(linalg::dot(rows_, residuals_.primal)));
  if (!trusts(std::hypot(primal, t_ * residuals_.dual_norm) / last_size_)) {
    linearised_.retreat(v_);
    predicted_ = {0, 1};
    last_size_ = kInfinity;  // a plain step cannot make g longer
    return 0;
  }
  const double ratio = (errors.dimacs[0] + 1e-300) / (errors.dimacs[2] + 1e-300);
  const bool is_lopsided = is_degenerate_ && errors.dimacs[2] > 0;
  rebalance(is_lopsided ? primal * ratio / std::clamp(ratio, 1 / kLopsided, kLopsided) : primal,
            t_ * residuals_.dual_norm);
  last_size_ = std::hypot(primal, t_ * residuals_.dual_norm) + 1e-300;
  Vector& g = residuals_.dual;
  linalg::scale(-t_, g, g);
  model_.a.add_adjoint(1, rows_, g);
  const double tolerance = context_.options.tolerance;
  const double size = linalg::norm(v_);
  const double enough = error > tolerance ? 0.5 * tolerance / error : 0.5;
  predicted_ = linearised_.advance(g, last_size_,
                                   {span_, std::max(kBestGain, enough), std::max(size, 1.0) + last_size_}, v_,
                                   context_.watch.poll);
  context_.result.splitting_steps += predicted_.steps;
  precise_ |= predicted_.gain * last_size_ < kSingleReach * size || predicted_.gain * error < 10 * tolerance;
  return static_cast<double>(predicted_.steps) * linearised_.work();
}

// A large multiple of an exposing matrix on one side keeps the other near its face, and leaves the objectives
// as they are. It is only another start, so the problem stays as it is. Returns the steps of the search.
Index DouglasRachford::move_to_face() {
  const double bytes = sizeof(double) * static_cast<double>((8 + krylov::Anderson::kDepth) * v_.size());
  if (bytes > context_.ledger.spare()) return 0;
  const Lease lease(context_.ledger, bytes, "the search for a face");
  Index steps = 0;
  for (const Side side : {Side::primal, Side::dual}) {
    const Exposing found = find_exposing(model_, side, *gram_, context_.watch.poll);
    steps += found.steps;
    if (found.z.empty()) continue;
    context_.watch.decide("splitting goes on near a face: one side has no interior");
    linalg::add(kFaceWeight * (side == Side::primal ? -t_ * linalg::norm(point_.s) : linalg::norm(point_.x)),
                found.z, v_);
    precise_ = true;
    linearised_.forget();
    predicted_ = {0, 1};
    last_size_ = kInfinity;
    break;
  }
  return steps;
}

// Compares the true gain of the last move with the predicted one, and sets the span of the next.
bool DouglasRachford::trusts(double gain) {
  const auto [steps, predicted] = predicted_;
  if (steps == 0) {
    span_ = std::max<Index>(span_, 1);
  } else if (gain < std::max(1.2 * predicted, std::pow(predicted, kGoodPrediction))) {
    span_ = std::min(is_degenerate_ ? kDegenerateSpan : kLongestSpan, span_ + span_ / 2 + 1);
  } else if (gain > std::pow(predicted, kPoorPrediction)) {
    span_ = steps / 2;
  }
  if (gain > kSetback * predicted) linearised_.forget();
  return gain <= kSetback;
}

// Moves t to make the two parts of a step equally long.
void DouglasRachford::rebalance(double primal, double dual) {
  const double noise = 1e-8 * (primal + dual) + 1e-100;
  const Index weight = 1 + predicted_.steps / 2;
  imbalance_ += static_cast<double>(weight) * std::log((primal + noise) / (dual + noise));
  samples_ += weight;
  if (samples_ < kLeastWindow + steps_ / kWindowDivisor) return;
  const double factor = std::clamp(std::exp(-kDamping * imbalance_ / static_cast<double>(samples_)),
                                   1 / kMostChange, kMostChange);
  imbalance_ = 0;
  samples_ = 0;
  if (std::max(factor, 1 / factor) < kLeastChange) return;
  t_ *= factor;
  linalg::combine(1, point_.x, -t_, point_.s, v_);
  projection_.stretch(factor);
  linearised_.forget();
}

}  // namespace krysdp::core
