// Mehrotra's predictor and corrector with the HKM direction, in as many bits as the next step needs. With
// Z = S⁻¹ and the residuals r and R, of which a share w is removed,
//
//     ΔS = Σ Δyᵢ Fᵢ + w R,      ΔX = sym(T − X ΔS Z) − X,      M Δy = F•(T − w X R Z − X) − w r,
//
// where T is σμZ less the second-order term. A free variable has a large number in the place of X Z.
#include <fmt/format.h>

#include <cmath>

#include "core/precise/engines.hpp"
#include "core/precise/schur.hpp"
#include "core/problem/measures.hpp"
#include "linalg/dense/dense.hpp"

namespace krysdp::core::precise {
namespace {

// The point with its factors, residuals and two directions, the slices of a product, and M with those of its
// half.
double path_bytes(const Form& form, Bits bits) {
  const auto m = static_cast<double>(form.count());
  return Array::bytes(
      24 * static_cast<double>(form.layout.size()) + 3 * m * m + 4 * static_cast<double>(form.terms.size()),
      bits);
}

struct Lengths {
  double primal, dual;
};

struct Halt {
  std::string reason{};  // empty once the errors are small enough
  bool x_grows = false, y_grows = false;
  std::optional<PreciseVerdict> answer{};
};

class LongPath {
 public:
  explicit LongPath(Quest& quest)
      : quest_(quest),
        poll_(quest.context.watch.poll),
        form_(quest.forms.at(127)),
        lease_(quest.context.ledger, path_bytes(*form_, 127), "path following in more digits"),
        schur_(*form_),
        norms_(matrix_norms(form_->problem)),
        degree_(static_cast<double>(std::max<Index>(1, form_->layout.degree()))) {}

  /// From these multiples of the usual X and S.
  void start(Lengths sizes);
  /// From a central point near an answer.
  void start(const LongPoint& answer);
  /// If it `may_restart`, it ends as soon as its point runs off.
  Halt run(bool may_restart);

 private:
  void raise();
  bool factor(const Residue& residue);
  bool invert(Input a, Matrix root, Matrix inverse) const;
  /// A B Z, cell by cell.
  [[nodiscard]] Array product(const Array& a, const Array& b, bool with_free) const;
  LongPoint direction(const Residue& residue, const Array& target, double weight,
                      const std::optional<Array>& drift);
  [[nodiscard]] double reach(const Array& roots, const Array& change) const;
  [[nodiscard]] Lengths lengths(const LongPoint& change, double fraction, bool equal) const;
  [[nodiscard]] bool is_outrunning(const Residue& residue);
  [[nodiscard]] double miss(const Residue& residue, const LongPoint& change, double weight) const;
  std::optional<Halt> review(double error, double gap, bool may_restart);
  bool step(const Residue& residue, Iteration& record);

  Quest& quest_;
  const linalg::Poll& poll_;
  std::optional<Form> form_;
  Lease lease_;
  LongSchur schur_;
  Vector norms_;
  double degree_;
  LongPoint point_;
  Array z_, x_roots_, s_roots_, m_;  // the roots are L⁻ᵀ
  Lengths left_{1, 1};               // of the first residuals
  double first_gap_ = 0;
  bool is_warm_ = false;
  std::vector<std::array<double, 4>> history_;  // the error, X•S, ‖X‖ and ‖y‖
  Bits rough_bits_ = 0;                         // that a step length needs
};

// As by Toh, Todd and Tütüncü (1999), but larger: an iteration more costs little in the first precision.
void LongPath::start(Lengths sizes) {
  double x = 10;
  double s = std::max(10.0, norms_[0]);
  for (Index i = 0; i < form_->count(); ++i) {
    x = std::max(x, degree_ * (1 + std::abs(form_->problem.rhs()[i])) / (1 + norms_[i + 1]));
    s = std::max(s, norms_[i + 1]);
  }
  Vector identity(form_->layout.size());
  form_->layout.add_identity(10, identity);
  point_ = {Array(std::ssize(identity), form_->bits()), Array(form_->count(), form_->bits()),
            Array(std::ssize(identity), form_->bits())};
  add(x * sizes.primal, Array(identity, form_->bits()), point_.x);
  add(s * sizes.dual, Array(identity, form_->bits()), point_.s);
}

// X and t S keep their difference, and get the product μ.
void LongPath::start(const LongPoint& answer) {
  constexpr double kGap = 1e-6;
  Vector x = answer.x.rounded();
  Vector s = answer.s.rounded();
  const double mu = kGap * (1 + std::abs(dot(form_->rhs, answer.y).rounded())) / degree_;
  const double ratio = std::sqrt((linalg::norm(x) + kGap) / (linalg::norm(s) + kGap));
  for (const auto& [offset, n, is_free] : form_->cells) {
    if (is_free) continue;
    const double t = (linalg::norm(View(x).subspan(offset, n * n)) + std::sqrt(mu) * ratio) /
                     (linalg::norm(View(s).subspan(offset, n * n)) + std::sqrt(mu) / ratio);
    const double root = std::sqrt(t * mu);
    Vector basis(n * n);
    Vector values(n);
    linalg::combine(1, View(x).subspan(offset, n * n), -t, View(s).subspan(offset, n * n), basis);
    linalg::eigen(n, basis.data(), values.data(), true);
    for (double& value : values) value = root * linalg::smoothed(value, root);
    linalg::from_spectrum(n, basis.data(), values.data(), &x[offset]);
    for (double& value : values) value = mu / value;
    linalg::from_spectrum(n, basis.data(), values.data(), &s[offset]);
  }
  point_ = {Array(x, form_->bits()), Array(answer.y, form_->bits()), Array(s, form_->bits())};
  is_warm_ = true;
}

void LongPath::raise() {
  const Bits bits = whole_words(1.15 * static_cast<double>(form_->bits()));
  lease_.hold(path_bytes(*form_, bits), "path following in more digits");
  form_.emplace(quest_.forms.at(bits));
  point_ = {Array(point_.x, bits), Array(point_.y, bits), Array(point_.s, bits)};
}

// `inverse` may have no rows.
bool LongPath::invert(Input a, Matrix root, Matrix inverse) const {
  const Index n = a.rows;
  Array numbers(n * n, form_->bits());
  for (Index k = 0; k < n * n; ++k) mpfr_set(numbers[k], a.first + k, kNearest);
  const Matrix l{numbers[0], n, n};
  if (!cholesky(l, poll_)) return false;
  for (Index i = 0; i < n; ++i) mpfr_set_ui(root(i, i), 1, kNearest);
  solve_from_right(l, root, poll_);
  if (inverse.rows > 0) multiply(root, root.transposed(), inverse, poll_);
  return true;
}

bool LongPath::factor(const Residue& residue) {
  const Form& form = *form_;
  const Index m = form.count();
  s_roots_ = x_roots_ = z_ = Array(form.layout.size(), form.bits());
  Array x = point_.x;
  const double mu = std::max(residue.gap.rounded() / degree_,
                             1e-3 * quest_.judge.tolerance() * (form.layout.degree() == 0 ? 1 : 0));
  const double size = norm(point_.x);
  for (const Cell& cell : form.cells) {
    if (cell.is_free) {
      mpfr_set_ui(x[cell.offset], 1, kNearest);
      mpfr_set_d(z_[cell.offset], 1e6 * (1 + size * size) / mu, kNearest);
    } else if (!invert(cell.of(point_.x), cell.of(x_roots_), {nullptr, 0, 0}) ||
               !invert(cell.of(point_.s), cell.of(s_roots_), cell.of(z_))) {
      return false;
    }
  }
  // The condition numbers of X and S.
  const double spread = std::max(std::log2(size + 1e-300) + 2 * std::log2(norm(x_roots_) + 1e-300),
                                 std::log2(norm(point_.s) + 1e-300) + 2 * std::log2(norm(s_roots_) + 1e-300));
  if (!std::isfinite(mu + size) || std::isnan(spread))
    throw linalg::NumericalError("the point has left the range of a double");
  rough_bits_ = std::min(form.bits(), static_cast<Bits>(std::clamp(spread, 0.0, 1e5)) + 20);
  m_ = Array(m * m, form.bits());
  const Matrix schur{m_[0], m, m};
  schur_.assemble(form, x, z_, schur, poll_);
  // Constraints may be dependent, or empty.
  Real shift(0, form.bits());
  for (Index i = 0; i < m; ++i) {
    mpfr_mul_2si(shift.get(), schur(i, i), 16 - form.bits(), kNearest);
    mpfr_zero_p(schur(i, i)) ? mpfr_set_ui(schur(i, i), 1, kNearest)
                             : mpfr_add(schur(i, i), schur(i, i), shift.get(), kNearest);
  }
  return cholesky(schur, poll_);
}

Array LongPath::product(const Array& a, const Array& b, bool with_free) const {
  Array result(a.size(), a.bits());
  Array first(form_->layout.largest_stride() * form_->layout.largest_stride() + 1, a.bits());
  for (const Cell& cell : form_->cells) {
    if (cell.is_free && with_free) mpfr_mul(result[cell.offset], b[cell.offset], z_[cell.offset], kNearest);
    if (cell.is_free) continue;
    const Matrix part{first[0], cell.order, cell.order};
    multiply(cell.of(a), cell.of(b), part, poll_);
    multiply(part, cell.of(z_), cell.of(result), poll_);
  }
  return result;
}

// `target` is T − X, and `drift` is F•(X R Z), unless R is negligible.
LongPoint LongPath::direction(const Residue& residue, const Array& target, double weight,
                              const std::optional<Array>& drift) {
  const Form& form = *form_;
  LongPoint change{target, form.traces(target), {}};
  add(-weight, residue.primal, change.y);
  if (drift) add(-weight, *drift, change.y);
  solve_with_factor({m_[0], form.count(), form.count()}, change.y);
  change.s = form.combination(change.y, false);
  if (drift) add(weight, residue.dual, change.s);
  add(-1, product(point_.x, change.s, true), change.x);
  for (const Cell& cell : form.cells) {
    const Matrix x = cell.of(change.x);
    if (cell.is_free) mpfr_set_zero(change.s[cell.offset], 1);
    for (Index j = 0; j < cell.order; ++j) {
      for (Index i = j + 1; i < cell.order; ++i) {
        mpfr_add(x(i, j), x(i, j), x(j, i), kNearest);
        mpfr_div_2ui(x(i, j), x(i, j), 1, kNearest);
        mpfr_set(x(j, i), x(i, j), kNearest);
      }
    }
  }
  return change;
}

// After the congruence with the factor, doubles are enough.
double LongPath::reach(const Array& roots, const Array& change) const {
  double least = 0;
  const Index largest = std::max<Index>(1, form_->layout.largest_stride());
  Array numbers(2 * largest * largest, whole_words(static_cast<double>(rough_bits_)));
  for (const Cell& cell : form_->cells) {
    if (cell.is_free) continue;
    const Index n = cell.order;
    const Matrix first{numbers[0], n, n};
    const Matrix second{numbers[n * n], n, n};
    multiply(cell.of(change), cell.of(roots), first, poll_, Store::set, rough_bits_);
    multiply(cell.of(roots).transposed(), first, second, poll_, Store::set, rough_bits_);
    Vector scaled(n * n);
    Vector values(n);
    for (Index k = 0; k < n * n; ++k) scaled[k] = std::clamp(rounded(second.first + k), -1e100, 1e100);
    values[0] = scaled[0];
    if (n > 1) linalg::eigen(n, scaled.data(), values.data(), false);
    least = std::min(least, values[0]);
  }
  return least < 0 ? -1 / least : kInfinity;
}

Lengths LongPath::lengths(const LongPoint& change, double fraction, bool equal) const {
  const double primal = std::min(1.0, fraction * reach(x_roots_, change.x));
  const double dual = std::min(1.0, fraction * reach(s_roots_, change.s));
  return equal ? Lengths{std::min(primal, dual), std::min(primal, dual)} : Lengths{primal, dual};
}

// Residuals that fall much faster than the gap make X or y grow where a side has no interior. From then on
// they keep pace with it.
bool LongPath::is_outrunning(const Residue& residue) {
  const double lead = is_warm_ ? 1e-5 : 0.1;  // a warm start has large residuals for its gap
  if (first_gap_ == 0) first_gap_ = residue.gap.rounded();
  const auto outruns = [&](double share) {
    return share > 0 && share < lead * residue.gap.rounded() / first_gap_;
  };
  return outruns(left_.primal) || outruns(left_.dual);
}

// What rounding has left in the primal equations, over what would show in the gap or beside X's least
// eigenvalue.
double LongPath::miss(const Residue& residue, const LongPoint& change, double weight) const {
  Array left = form_->traces(change.x);
  add(-weight, residue.primal, left);
  double size = norm(point_.s);
  double worst = 0;
  for (Index i = 0; i < left.size(); ++i) {
    if (norms_[i + 1] > 0) worst = std::max(worst, std::abs(rounded(left[i])) / norms_[i + 1]);
    size = std::max(size, std::abs(rounded(point_.y[i])) * norms_[i + 1]);
  }
  return residue.gap.rounded() > 0 ? worst * size * degree_ / residue.gap.rounded() : 0;
}

// False if it needs more bits.
bool LongPath::step(const Residue& residue, Iteration& record) {
  constexpr double kBearable = 1e-3;
  if (!factor(residue)) return false;
  const Form& form = *form_;
  // A huge y leaves a dual residual by rounding.
  const bool is_rounding =
      left_.dual == 0 &&
      residue.errors.dimacs[2] > std::max(0.01 * quest_.judge.tolerance(), 0.01 * residue.errors.dimacs[5]);
  const bool has_drift = form.layout.has_free() || left_.dual > 0 || is_rounding ||
                         norm(residue.dual) > 1e-6 * residue.gap.rounded() / degree_ / norm(point_.x);
  const std::optional<Array> drift =
      has_drift ? std::optional(form.traces(product(point_.x, residue.dual, true))) : std::nullopt;
  Array target(point_.x.size(), form.bits());
  add(-1, point_.x, target);
  for (const Cell& cell : form.cells) {
    if (cell.is_free) mpfr_set_zero(target[cell.offset], 1);
  }
  const LongPoint affine = direction(residue, target, 1, drift);
  if (!(miss(residue, affine, 1) < kBearable)) return false;
  const bool keeps_pace = is_outrunning(residue);
  const Lengths first = lengths(affine, 1, keeps_pace);
  const Real predicted = residue.gap + Real(first.primal) * dot(affine.x, point_.s) +
                         Real(first.dual) * dot(affine.s, point_.x) +
                         Real(first.primal, form.bits()) * Real(first.dual) * dot(affine.s, affine.x);
  const double shortest = std::min(first.primal, first.dual);
  const double gap = residue.gap.rounded();
  // The S of y is inside its cone only once the dual residual is far below the gap. A warm start has them
  // equal, and the boldest steps would keep them so.
  const double least_sigma = is_warm_ && left_.dual > 0 && !keeps_pace ? 0.1 : 0;
  const double sigma = gap > 0
                           ? std::max(least_sigma, std::pow(std::clamp(predicted.rounded() / gap, 0.0, 1.0),
                                                            std::max(1.0, 3 * shortest * shortest)))
                           : 0;
  Array centre = z_;
  for (const Cell& cell : form.cells) {
    if (cell.is_free) mpfr_set_zero(centre[cell.offset], 1);
  }
  add(sigma * gap / degree_, centre, target);
  const double weight = keeps_pace ? 1 - sigma : 1;
  const auto correct = [&](const LongPoint& last, double length) {
    Array corrected = target;
    add(-length, product(last.x, last.s, false), corrected);
    return direction(residue, corrected, weight, drift);
  };
  LongPoint change = correct(affine, 1);
  const double missed = miss(residue, change, weight);
  if (!(missed < kBearable)) return false;
  // Where the path is nearly straight, a step may go nearly all the way.
  const double fraction = std::clamp(shortest, 0.9 + 0.09 * shortest, 1 - 1e-6);
  Lengths taken = lengths(change, fraction, keeps_pace);
  const auto left_by = [&](Lengths lengths) { return 1 - (1 - sigma) * (lengths.primal + lengths.dual) / 2; };
  // Each further corrector takes its second-order term from the one before.
  for (int repeats = 2; repeats > 0 && left_by(taken) > 2 * std::max(sigma, 1 - fraction); --repeats) {
    LongPoint next = correct(change, std::min(1.0, (taken.primal + taken.dual) / 2 + 0.25));
    const Lengths longer = lengths(next, fraction, keeps_pace);
    if (!(left_by(longer) < left_by(taken))) break;
    change = std::move(next);
    taken = longer;
  }
  std::tie(record.primal_step, record.dual_step) = std::tie(taken.primal, taken.dual);
  left_ = {left_.primal * (1 - weight * taken.primal), left_.dual * (1 - weight * taken.dual)};
  add(record.primal_step, change.x, point_.x);
  add(record.dual_step, change.y, point_.y);
  add(record.dual_step, change.s, point_.s);
  if (missed > 1e-4 * kBearable || is_rounding) raise();
  return true;
}

// Towards an optimum that is not attained, a step can only double the point, and gains no more.
std::optional<Halt> LongPath::review(double error, double gap, bool may_restart) {
  constexpr std::size_t kWindow = 5;
  constexpr std::size_t kPatience = 30;
  constexpr double kGrowth = 4;
  const auto [now, unused, x, y] =
      history_.emplace_back(std::array{error, gap, norm(point_.x), norm(point_.y)});
  if (!(now < kInfinity && x + y < 1e140)) return Halt{"the point grows without bound"};
  if (history_.size() <= kWindow) return std::nullopt;
  const auto [before, old_gap, old_x, old_y] = history_[history_.size() - 1 - kWindow];
  const Halt growth{"the point runs off", x > kGrowth * old_x, y > kGrowth * old_y};
  if (may_restart && now < 1e-3 && now > 1e-3 * before && (growth.x_grows || growth.y_grows)) return growth;
  if (is_warm_ && now > before / 3) return Halt{"its start was too near the boundary"};
  // At first the errors are relative to objectives that fall with them.
  if (history_.size() > kPatience && now > history_[history_.size() - kPatience][0] / 2 &&
      (gap > history_[history_.size() - kPatience][1] / 2 || gap < 1e-20 * quest_.judge.tolerance()))
    return Halt{"the errors have stopped falling", true, true};
  return std::nullopt;
}

Halt LongPath::run(bool may_restart) {
  // A side with no interior may cost a multiple of the digits.
  const Bits most_bits = 12 * quest_.forms.least_bits;
  std::optional<Iteration> record;
  double next_try = 1e-10;
  for (int beyond = 0; form_->bits() <= most_bits;) {
    const Residue residue(*form_, point_);
    const double error = residue.errors.worst();
    if (error <= quest_.judge.tolerance() && form_->bits() < quest_.forms.least_bits) {
      raise();
      continue;
    }
    if (record) {
      record->errors = residue.errors;
      quest_.judge.offer_copy(point_, error, EngineKind::precise_path);
      quest_.record(*record);
      if (error <= quest_.judge.tolerance()) {
        auto answer = quest_.judge.optimum(*form_, point_, EngineKind::precise_path);
        if (answer || ++beyond > 2) return {.answer = std::move(answer)};
      }
      if (error < next_try && error > 1e3 * quest_.judge.tolerance()) {
        if (auto answer = refine(quest_, point_, false)) return {.answer = std::move(answer)};
        next_try = 1e-4 * error;
      }
      if (std::optional<Halt> ending = review(error, residue.gap.rounded(), may_restart)) return *ending;
    }
    quest_.context.begin_iteration();
    record = {.gap = residue.gap.rounded(), .errors = {}, .engine = EngineKind::precise_path};
    if (step(residue, *record)) continue;
    if (is_warm_ && history_.empty() && form_->bits() > quest_.forms.least_bits) break;
    record.reset();
    raise();
  }
  return {fmt::format("the steps need more than {} bits", most_bits)};
}

}  // namespace

// From a start that is larger than the answer, the path only has to shrink, which it does by a digit in a
// step.
PreciseVerdict follow_path(Quest& quest, const LongPoint* answer) {
  constexpr int kRestarts = 4;
  const Watch::Scope scope(quest.context.watch, Phase::precise_path);
  const double growth = std::pow(quest.judge.tolerance(), -0.8);
  Lengths sizes{1, 1};
  for (int restarts = 0;; ++restarts) {
    const bool is_warm = answer != nullptr && restarts == 0;
    const bool may_restart = restarts < kRestarts && std::max(sizes.primal, sizes.dual) < 1e100;
    LongPath path(quest);
    is_warm ? path.start(*answer) : path.start(sizes);
    Halt ending = path.run(may_restart);
    if (ending.answer) return std::move(*ending.answer);
    if (ending.reason.empty() || !may_restart || !(is_warm || ending.x_grows || ending.y_grows))
      return quest.judge.conclude(
          {.reason = ending.reason.empty() ? "the point is not proved to be in its cones" : ending.reason});
    quest.context.watch.decide("the path starts again from a larger point: " + ending.reason);
    if (ending.x_grows) sizes.primal = std::min(1e100, sizes.primal * growth);
    if (ending.y_grows) sizes.dual = std::min(1e100, sizes.dual * growth);
  }
}

}  // namespace krysdp::core::precise
