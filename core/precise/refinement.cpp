// Newton's method on F•X = c and X S + S X = 2μI, with S computed from y and a μ just below the tolerance.
// Only the residuals need more digits. Each step is one solve with the Jacobian in double precision, and
// gains as many digits as that leaves.
#include <cmath>

#include "core/derivatives/jacobian.hpp"
#include "core/derivatives/scaled_problem.hpp"
#include "core/precise/engines.hpp"
#include "linalg/dense/dense.hpp"

namespace krysdp::core::precise {
namespace {

class Refinement {
 public:
  Refinement(Quest& quest, const LongPoint& start)
      : quest_(quest),
        context_(quest.context),
        form_(quest.forms.at(std::max(quest.forms.least_bits, start.x.bits()))),
        point_{Array(start.x, form_.bits()), Array(start.y, form_.bits()), Array(start.s, form_.bits())},
        scaled_(form_.problem, context_.watch.poll),
        jacobian_(scaled_.model(), scaled_point(), context_) {
    Vector identity(form_.layout.size());
    for (const Cell& cell : form_.cells) {
      for (Index i = 0; i < cell.order; ++i) identity[cell.offset + i * (cell.order + 1)] = 1;
    }
    factors_.emplace(to_model(identity, identity));
  }

  std::optional<PreciseVerdict> run(bool patient) {
    constexpr double kLinear = 1e-15;  // below it, a step does not change the Jacobian
    double least = kInfinity;
    for (int setbacks = 0;;) {
      point_.s = form_.slack(point_.y);
      const Residue residue(form_, point_);
      Sides sides = measure(residue, least);
      const double size = gap_unit(1, residue.errors.objective, residue.errors.dual_objective);
      if (record_) {
        record_->errors = residue.errors;
        record_->errors.dimacs[5] = std::max(std::abs(residue.errors.dimacs[5]), sides.error);
        quest_.judge.offer_copy(point_, record_->errors.worst(), EngineKind::refinement);
        quest_.record(*record_);
      }
      // The least eigenvalues are near μ, in the model's units.
      const double goal = 0.1 * quest_.judge.tolerance() * size / scaled_.model().degree() *
                          std::abs(factors_->x[0] * factors_->s[0]);
      if (sides.error < 10 * goal) {
        if (auto answer = quest_.judge.optimum(form_, point_, EngineKind::refinement)) return answer;
      }
      setbacks = sides.error < (patient ? 0.5 : 0.1) * least ? 0 : setbacks + 1;
      if (setbacks > (patient ? 2 : 1) || !(sides.error < 1e-2)) return std::nullopt;
      context_.begin_iteration();
      least = std::min(least, sides.error);
      if (record_ && last_error_ > kLinear) jacobian_.move_to(scaled_point());
      step(sides,
           std::max({jacobian_.is_direct() ? 1e-4 : 1e-8, std::min(1e-3, sides.error),
                     std::min(0.01, 1e-4 * goal / sides.error)}),
           patient);
    }
  }

 private:
  // In the model, and times 2^exponent.
  struct Sides {
    Vector primal, dual, complementarity;
    long exponent = 0;
    double error = 0;
  };

  [[nodiscard]] Point to_model(View x, View s, View y = {}) const {
    return scaled_.to_model(
        compact(form_.blocks_of(x, y.empty() ? Vector(form_.count()) : Vector(y.begin(), y.end()), s)));
  }
  [[nodiscard]] Point scaled_point() const {
    return to_model(point_.x.rounded(), point_.s.rounded(), point_.y.rounded());
  }

  // The model has X′ = a X a and S′ = b S b, for diagonal a and b whose product is constant.
  Sides measure(const Residue& residue, double last) {
    const Errors& errors = residue.errors;
    const double mu = 0.1 * quest_.judge.tolerance() * gap_unit(1, errors.objective, errors.dual_objective) /
                      scaled_.model().degree();
    const double expected = std::clamp(last, 1e-280, 1.0);
    Sides sides{.primal = {},
                .dual = {},
                .complementarity = Vector(form_.layout.size()),
                .exponent = -std::ilogb(expected)};
    const Bits bits = std::min<Bits>(form_.bits(), sides.exponent + 130);
    const Real target(mu);
    for (const Cell& cell : form_.cells) {
      if (cell.is_free) continue;
      const Index n = cell.order;
      Array numbers(n * n, form_.bits());
      const Matrix product{numbers[0], n, n};
      for (Index i = 0; i < n; ++i) mpfr_set(product(i, i), target.get(), kNearest);
      multiply(cell.of(point_.x), cell.of(point_.s), product, context_.watch.poll, Store::subtract, bits);
      const auto a = [&](Index i) { return std::sqrt(factors_->x[cell.offset + i * (n + 1)]); };
      const auto b = [&](Index i) { return std::sqrt(factors_->s[cell.offset + i * (n + 1)]); };
      double* out = &sides.complementarity[cell.offset];
      for (Index j = 0; j < n; ++j) {
        for (Index i = 0; i < n; ++i)
          out[i + j * n] = 2 * a(0) * b(0) * a(i) * b(j) * rounded(product(i, j), sides.exponent);
      }
      linalg::symmetrise(n, out);
    }
    sides.primal = scaled_.rhs_to_model(residue.primal.rounded(sides.exponent));
    const Vector dual = residue.dual.rounded(sides.exponent);
    sides.dual = to_model(dual, dual).s;
    sides.error = std::scalbln(
        std::hypot(linalg::norm(sides.primal), linalg::norm(sides.dual), linalg::norm(sides.complementarity)),
        -sides.exponent);
    return sides;
  }

  void step(Sides& sides, double share, bool patient) {
    jacobian_.divide(sides.complementarity);
    Point change(scaled_.model().a);
    const View dual = form_.layout.has_free() ? View(sides.dual) : View();
    const auto [left, steps] =
        jacobian_.solve({sides.primal, dual, sides.complementarity}, share, patient, change, context_);
    for (const Cell& cell : form_.cells) linalg::symmetrise(cell.order, &change.x[cell.offset]);
    Real unit(1);
    mpfr_mul_2si(unit.get(), unit.get(), -sides.exponent, kNearest);
    const LongPoint direction = form_.point_of(scaled_.to_problem(change));
    add(unit, direction.x, point_.x);
    add(unit, direction.y, point_.y);
    last_error_ = sides.error;
    record_ = {.newton = jacobian_.is_direct() ? Newton::exact : Newton::split,
               .gap = sides.error,
               .eta = std::max(share, left),
               .residual = left * sides.error,
               .krylov_steps = steps,
               .primal_step = 1,
               .dual_step = 1,
               .errors = {},
               .engine = EngineKind::refinement};
  }

  Quest& quest_;
  Context& context_;
  Form form_;
  LongPoint point_;
  ScaledProblem scaled_;
  Jacobian jacobian_;
  std::optional<Point> factors_;     // the model's image of X = S = I
  std::optional<Iteration> record_;  // of the last step
  double last_error_ = 1;
};

}  // namespace

std::optional<PreciseVerdict> refine(Quest& quest, const LongPoint& start, bool patient) {
  constexpr double kMatrices = 9;
  const Watch::Scope scope(quest.context.watch, Phase::refinement);
  if (start.y.size() == 0) return std::nullopt;
  const Lease lease(quest.context.ledger,
                    Array::bytes(kMatrices * static_cast<double>(start.x.size()), quest.forms.least_bits),
                    "more digits");
  try {
    return Refinement(quest, start).run(patient);
  } catch (const linalg::NumericalError&) {
    return std::nullopt;
  }
}

}  // namespace krysdp::core::precise
