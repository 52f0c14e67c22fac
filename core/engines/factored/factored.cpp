#include "core/engines/factored/factored.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "krylov/solvers/truncated.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/dense/tall.hpp"

namespace krysdp::core {
namespace {

constexpr Index kMostNewtonSteps = 1000;
constexpr Index kMostInnerSteps = 1000;
constexpr double kForcing = 0.1;
// The certificate is first tried when the gradient is this many times δ, and is given up below the second.
constexpr double kWorthCertifying = 30;
constexpr double kHopeless = 0.03;
// After sweeps the gradient says little. The certificate is tried after each batch that gains less than the
// first share of the tolerance, and Newton steps take over below the second.
constexpr double kSettledGain = 0.1;
constexpr double kSpentGain = 1e-3;
// Squared singular values of Q over the largest. With none below the first, the rank may be too low. Those
// below the second only slow the steps down.
constexpr double kFullRank = 1e-3;
constexpr double kIdle = 1e-7;

Index whole_lanes(Index width) {
  return (width + linalg::kTallLanes - 1) / linalg::kTallLanes * linalg::kTallLanes;
}

double uniform(std::mt19937_64& random) {
  return static_cast<double>(random() >> 11) * 0x1p-52 - 1;
}

}  // namespace

Factored::Factored(const Presolve& presolve, factored::Structure structure, Limits limits,
                   const std::optional<CompactSolution>& start, Judge& judge, Context& context)
    : problem_(presolve.problem()),
      weights_(presolve.weights()),
      judge_(judge),
      context_(context),
      lease_(context.ledger),
      structure_(std::move(structure)),
      lagrangian_(structure_, context.watch.poll),
      limits_(limits) {
  context.team.engage(structure_.rows() > 1000);  // its steps are very short
  const auto given = [&](std::size_t b) {
    return start ? std::get_if<FactoredBlock>(&start->x[b]) : nullptr;
  };
  // Without a manifold, spare columns make more steps, and not fewer.
  Index width = 2 * std::ssize(structure_.loose_rows) > structure_.rows() ? kFirstWidth / 2 : kFirstWidth;
  for (std::size_t b = 0; b < problem_.blocks().size(); ++b)
    width = std::max(width, given(b) ? whole_lanes(given(b)->rank) : 0);
  reserve(width);
  double size = 1e-6;  // of a loose row, from the right-hand sides
  for (const double rhs : structure_.generals.rhs)
    size += std::abs(rhs) / static_cast<double>(structure_.generals.rhs.size());
  context.watch.poll();
  Vector q(structure_.rows() * width);
  for (double& value : q) value = uniform(random_) * std::sqrt(size / static_cast<double>(width));
  for (Index b = 0, i = 0; b < std::ssize(problem_.blocks()); i += problem_.blocks()[b++].order) {
    for (Index k = 0; given(b) != nullptr && k < problem_.blocks()[b].order * width; ++k) {
      const Index row = k / width;
      q[i * width + k] *= 1e-6;
      if (k % width < given(b)->rank)
        q[i * width + k] += given(b)->rows[row * given(b)->rank + k % width] / structure_.t[i + row];
    }
  }
  context.watch.poll();
  lagrangian_.move_to(std::move(q), width);
  context.watch.poll();
  if (!start && factored::Relaxation::suits(structure_))
    relaxation_.emplace(lagrangian_.slack(), context.watch.poll);
  context.watch.poll();
  next_rank_review_ = 0.01 * standing().gradient;
}

void Factored::reserve(Index width) {
  constexpr double kTallMatrices = 15;
  constexpr double kNumbersPerPlace = 14;
  lease_.hold(sizeof(double) * (kTallMatrices * static_cast<double>(structure_.rows() * width) +
                                kNumbersPerPlace * static_cast<double>(structure_.generals.terms.size())),
              "the factored engine");
}

Factored::Standing Factored::standing() const {
  const Vector& q = lagrangian_.q();
  const Index width = lagrangian_.width();
  const double unit = structure_.cost_unit * weights_.objective;
  double objective = 0;
  for (const auto [i, j, value] : structure_.cost) {
    objective -= (i == j ? 1 : 2) * value * linalg::serial_dot(width, &q[i * width], &q[j * width]);
  }
  double squares = 0;
  for (std::size_t k = 0; k < structure_.generals.rhs.size(); ++k) {
    const factored::Origin& origin = structure_.generals.origins[k];
    squares += std::pow(lagrangian_.h()[k] / origin.unit * weights_.rows[origin.constraint], 2);
  }
  for (std::size_t k = 0; k < structure_.kernels.size(); ++k) {
    const factored::Origin& origin = structure_.kernels[k].origin;
    const double* w = &lagrangian_.w()[k * width];
    squares += std::pow(linalg::serial_dot(width, w, w) / origin.unit * weights_.rows[origin.constraint], 2);
  }
  const double primal = weights_.offset + unit * objective;
  const double dual = weights_.offset + weights_.objective * linalg::dot(problem_.rhs(), multipliers(0));
  const double size = gap_unit(weights_.least_size, primal, dual);
  const double trace = linalg::dot(q, q);
  const double gradient = linalg::norm(lagrangian_.gradient()) / std::sqrt(trace);
  // The gradient bounds nothing, but it is the usual size of S's negative eigenvalues.
  double shift = 0.7 * context_.options.tolerance * size / (unit * trace);
  if (!structure_.loose_rows.empty())
    shift = std::min(shift, 0.7 * context_.options.tolerance / (weights_.dual * structure_.cost_unit));
  const double doubt = context_.options.tolerance * gradient / shift;
  return {{primal, dual, {std::sqrt(squares), 0, 0, doubt, (dual - primal) / size, 0}}, shift, gradient};
}

// A kernel has no multiplier that is large enough. But with a = S v, less its part along v, this one leaves
// no eigenvalue that is δ / 2 further below zero.
Vector Factored::multipliers(double shift) const {
  Vector y(problem_.rhs().size());
  const auto set = [&](const factored::Origin& origin, double value) {
    y[origin.constraint] = structure_.cost_unit * origin.unit * value;
  };
  const double* lambda = lagrangian_.lambda().data();
  for (const factored::Patch& patch : structure_.patches) {
    for (std::size_t k = 0, row = 0, diagonal = 0; k < patch.origins.size(); ++k) {
      set(patch.origins[k], (k == diagonal ? shift : 0) - *lambda++);
      if (k == diagonal) diagonal += patch.rows.size() - row++;
    }
  }
  for (std::size_t k = 0; k < structure_.generals.rhs.size(); ++k)
    set(structure_.generals.origins[k], lagrangian_.estimate()[k]);
  for (std::size_t k = 0; k < structure_.kernels.size() && shift > 0; ++k) {
    Vector v(structure_.rows());
    Vector a(v.size());
    for (const auto& [i, value] : structure_.kernels[k].vector) v[i] = value;
    lagrangian_.slack().multiply_transposed(v, a);
    const double own = linalg::dot(a, v);
    linalg::add(-own, v, a);
    set(structure_.kernels[k].origin,
        2 * static_cast<double>(structure_.kernels.size()) * (linalg::dot(a, a) / shift + std::abs(own)));
  }
  return y;
}

void Factored::offer(const Standing& now) {
  judge_.offer(now.errors.worst(), kind(), {}, [&] {
    return [this, q = lagrangian_.q(), y = multipliers(now.shift)] { return point_of(q, y); };
  });
}

CompactSolution Factored::point_of(View q, Vector y) const {
  CompactSolution result{std::move(y), {}, {}};
  result.s = combination(problem_, -1, result.y);
  const Index width = std::ssize(q) / structure_.rows();
  Index first = 0;
  for (const BlockShape& shape : problem_.blocks()) {
    FactoredBlock factor{width, Vector(shape.order * width)};
    linalg::scale_tall(View(structure_.t).subspan(first, shape.order), width,
                       q.subspan(first * width, factor.rows.size()), factor.rows);
    first += shape.order;
    result.x.push_back(is_matrix(shape) ? BlockMatrix(std::move(factor))
                                        : to_dense(shape, std::move(factor)));
  }
  return result;
}

std::optional<Verdict> Factored::certify(const Standing& now) {
  const Watch::Scope scope(context_.watch, Phase::check);
  CompactSolution candidate = point_of(lagrangian_.q(), multipliers(now.shift));
  // A loose row has no multiplier to shift, so there δ counts as the fourth error.
  const double shift = structure_.loose_rows.empty() ? 0 : now.shift * structure_.cost_unit;
  Scrutiny scrutiny{.poll = context_.watch.poll};
  for (std::size_t b = 0; b < candidate.s.size(); ++b) {
    if (!is_inside(problem_.blocks()[b], candidate.s[b], shift, &scrutiny)) return std::nullopt;
  }
  return judge_.optimum(std::move(candidate),
                        {now.errors.objective, now.errors.dual_objective, {context_.options.tolerance}});
}

// Turns Q to its principal axes, drops the idle ones, and adds small random ones if none is weak. False if it
// has to grow and cannot: some optimum has a rank r with r (r + 1) / 2 ≤ m.
bool Factored::fit_rank(bool must_grow) {
  const Index n = structure_.rows();
  const Index old = lagrangian_.width();
  const double* q = lagrangian_.q().data();
  Vector axes(old * old);
  Vector sizes(old);
  linalg::multiply(old, old, n, linalg::plain(q, old), linalg::transposed(q, old), axes.data(), old);
  linalg::eigen(old, axes.data(), sizes.data(), true);
  const bool can_grow = old * (old - 1) / 2 <= std::ssize(problem_.rhs());
  // Slow sweeps leave every column in use, whatever the rank.
  const bool grows =
      must_grow || (sizes.front() > kFullRank * sizes.back() && !(relaxation_ && old > kFirstWidth));
  const Index busy = std::ranges::count_if(sizes, [&](double size) { return size > kIdle * sizes.back(); });
  const Index width =
      grows && can_grow ? whole_lanes(old + old / 4 + 1) : std::min(old, whole_lanes(busy + 1));
  // The preconditioner of loose rows gains by the turn alone.
  if ((width == old && structure_.loose_rows.empty()) || (grows && !can_grow)) return !must_grow;
  reserve(std::max(width, old));
  Vector rotation(old * width);
  for (Index i = 0; i < old; ++i) {
    for (Index j = 0; j < std::min(old, width); ++j) rotation[i * width + j] = axes[i + (old - 1 - j) * old];
  }
  Vector turned(n * width);
  linalg::multiply(width, n, old, linalg::plain<double>(rotation.data(), width), linalg::plain(q, old),
                   turned.data(), width);
  const double noise = 0.03 * std::sqrt(sizes.back() / static_cast<double>(n));
  for (Index i = 0; i < n; ++i) {
    for (Index j = old; j < width; ++j) turned[i * width + j] = noise * uniform(random_);
  }
  lagrangian_.move_to(std::move(turned), width, rotation);
  if (width > old) {
    context_.watch.decide(fmt::format("the factor grows to {} columns: {}", width,
                                      must_grow ? "S is not semidefinite" : "it has full rank"));
    radius_ = 0;
    last_gain_ = steps_;
    next_certificate_ = kInfinity;
  }
  return true;
}

Iteration Factored::newton_step() {
  const double began = context_.watch.seconds();
  const Vector& gradient = lagrangian_.gradient();
  Vector v(gradient.size());
  preconditioner_.update();
  preconditioner_.apply(gradient, v);
  const double slope = std::sqrt(linalg::dot(gradient, v));
  if (radius_ == 0) radius_ = 2 * slope;
  const krylov::TruncatedStep step = krylov::minimise_within(
      lagrangian_, preconditioner_, gradient, {radius_, kForcing, kMostInnerSteps}, v, context_.watch.poll);
  work_ += static_cast<double>(step.steps + 8) * (lagrangian_.work() + preconditioner_.work());
  // A step that the model has misjudged is shortened, which costs far less than another solve.
  const double fall = -linalg::dot(gradient, v);
  Vector trial(v.size());
  double length = 1;
  double agreement = 0;
  for (;; length /= 2) {
    linalg::combine(1, lagrangian_.q(), length, v, trial);
    lagrangian_.manifold().retract(lagrangian_.width(), trial);
    agreement = -lagrangian_.change_to(trial) / (length * (fall - length * (fall - step.decrease)));
    if (agreement > 0.25 || length < 0.02) break;
  }
  if (length < 1) radius_ = length * step.length;
  if (length == 1 && agreement > 0.75 && step.at_edge) radius_ *= 2;
  if (agreement > 0) lagrangian_.move_to(std::move(trial), lagrangian_.width());
  return {std::ssize(context_.result.iterations) + 1,
          Newton::pcg,
          slope,
          step.residual,
          step.residual * slope,
          step.steps,
          length,
          length,
          context_.watch.seconds() - began,
          {},
          kind()};
}

Iteration Factored::relax(const Standing& now) {
  const double began = context_.watch.seconds();
  Vector q = lagrangian_.q();
  const Index count = relaxation_->sweep(lagrangian_.width(), q, context_.watch.poll);
  lagrangian_.move_to(std::move(q), lagrangian_.width());
  work_ += 0.25 * static_cast<double>(count) * lagrangian_.work();
  const auto [errors, shift, gradient] = standing();
  gain_ = std::abs(errors.objective - now.errors.objective) /
          (context_.options.tolerance * gap_unit(weights_.least_size, errors.objective, errors.objective));
  if (gain_ < kSpentGain) relaxation_.reset();
  return {.number = std::ssize(context_.result.iterations) + 1,
          .newton = Newton::pcg,
          .gap = now.gradient,
          .eta = gradient / now.gradient,
          .residual = gradient,
          .krylov_steps = count,
          .primal_step = 1,
          .dual_step = 1,
          .seconds = context_.watch.seconds() - began,
          .errors = {},
          .engine = kind()};
}

Turn Factored::advance(double budget) {
  using Outcome = Turn::Outcome;
  const double before = work_;
  const auto turn = [&](Outcome outcome, Status status, const char* reason) {
    return Turn{outcome, work_ - before, standing().errors.worst(), {}, {status, reason}};
  };
  Standing now = standing();
  offer(now);
  for (; work_ - before < budget; ++steps_) {
    context_.watch.stand(kind(), steps_, now.errors.worst());
    if (!std::isfinite(now.errors.worst()))
      return turn(Outcome::stuck, Status::numerical_failure, "its factor has overflowed");
    if (now.errors.worst() < goal_) {
      goal_ = now.errors.worst() / 10;
      last_gain_ = steps_;
    }
    if (steps_ >= kMostNewtonSteps || steps_ - last_gain_ > limits_.patience)
      return turn(Outcome::stuck, Status::stalled, "its errors fall too slowly");
    if (lagrangian_.width() > limits_.width)
      return turn(Outcome::stuck, Status::stalled, "the rank is not low");
    const bool feasible =
        std::max(now.errors.dimacs[0], 4 * std::abs(now.errors.dimacs[4])) < context_.options.tolerance;
    const bool is_near = now.gradient < kWorthCertifying * now.shift &&
                         (relaxation_ ? gain_ < kSettledGain : now.gradient < next_certificate_);
    if (feasible && is_near) {
      if (auto answer = certify(now)) return {.work = work_ - before, .answer = std::move(answer)};
      next_certificate_ = now.gradient / 2;
      if (!relaxation_ && now.gradient < kHopeless * now.shift && !fit_rank(true))
        return turn(Outcome::stuck, Status::stalled, "it has found no certificate");
    } else if (now.gradient < next_rank_review_) {
      fit_rank(false);
      next_rank_review_ = now.gradient / 4;
    }
    context_.begin_iteration();
    if (linalg::norm(lagrangian_.gradient()) < 0.5 * lagrangian_.pull()) lagrangian_.update_multipliers();
    if (lagrangian_.width() > factored::Relaxation::kWidest) relaxation_.reset();
    Iteration record = relaxation_ ? relax(now) : newton_step();
    now = standing();
    record.errors = now.errors;
    offer(now);
    context_.record(record);
  }
  return turn(Outcome::moved, Status::stalled, "it has had its share");
}

}  // namespace krysdp::core
