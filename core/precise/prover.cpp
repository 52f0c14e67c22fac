// Sizes are computed in doubles, and a margin of a hundredth covers their rounding.
#include "core/precise/prover.hpp"

#include <cmath>
#include <numeric>

namespace krysdp::core::precise {
namespace {

constexpr double kMarginOfSizes = 1.01;

double size_of(mpfr_srcptr value) {
  return std::abs(mpfr_get_d(value, MPFR_RNDA));
}

}  // namespace

Prover::Prover(const Form& form, Context& context)
    : form_(form), context_(context), place_of_(form.terms.size()), sizes_(form.count() + 1) {
  std::vector<Index> order(form.terms.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index k) { return form.terms[k].mirror; });
  Index last = -1;
  for (const Index k : order) {
    const Form::Term& term = form.terms[k];
    if (std::exchange(last, term.mirror) != term.mirror) {
      if (form.layout[term.block].cone->is_free()) free_.push_back(std::ssize(places_));
      places_.push_back({term.block, term.row, term.column});
    }
    place_of_[k] = std::ssize(places_) - 1;
    sizes_[term.matrix] += (term.row == term.column ? 1 : 2) * std::abs(rounded(form.values[k])) + 1e-300;
  }
}

Equations& Prover::primal() {
  if (primal_) return *primal_;
  std::vector<linalg::Triplet> entries;
  for (Index k = 0; k < form_.values.size(); ++k) {
    const Form::Term& term = form_.terms[k];
    if (term.matrix > 0)
      entries.push_back(
          {term.matrix - 1, place_of_[k], rounded(form_.values[k], term.row == term.column ? 0 : 1)});
  }
  return primal_.emplace(form_.count(), std::ssize(places_), std::move(entries), context_);
}

Equations& Prover::dual() {
  if (dual_) return *dual_;
  std::vector<linalg::Triplet> entries;
  for (Index k = 0; k < form_.values.size() && !free_.empty(); ++k) {
    const Form::Term& term = form_.terms[k];
    if (term.matrix > 0 && form_.layout[term.block].cone->is_free())
      entries.push_back({std::ranges::lower_bound(free_, place_of_[k]) - free_.begin(), term.matrix - 1,
                         rounded(form_.values[k])});
  }
  return dual_.emplace(std::ssize(free_), form_.count(), std::move(entries), context_);
}

Vector Prover::change_of_x(View traces) {
  return primal().solve(traces).first;
}

Vector Prover::change_of_y(View s) {
  Vector r;
  for (const Index place : free_) r.push_back(-s[place]);
  return dual().solve(r).first;
}

Vector Prover::coefficients_of_identity() {
  Vector traces(form_.count());
  for (Index k = 0; k < form_.values.size(); ++k) {
    const Form::Term& term = form_.terms[k];
    if (term.matrix > 0 && term.row == term.column && !form_.layout[term.block].cone->is_free())
      traces[term.matrix - 1] += rounded(form_.values[k]);
  }
  return primal().solve(traces).second;
}

Array Prover::slack(const Array& y) const {
  Array s(std::ssize(places_), form_.bits());
  Real spare(0, form_.bits());
  for (Index k = 0; k < form_.values.size(); ++k) {
    mpfr_ptr sum = s[place_of_[k]];
    const Index i = form_.terms[k].matrix - 1;
    i < 0 ? void(mpfr_sub(sum, sum, form_.values[k], kNearest))
          : add_product(sum, form_.values[k], y[i], spare.get());
  }
  return s;
}

std::optional<Real> Prover::lower_bound(const Array& x, double radius, const Proof& proof) {
  Array twice = x;
  for (Index p = 0; p < x.size(); ++p) {
    if (places_[p].row != places_[p].column) mpfr_mul_2ui(twice[p], twice[p], 1, kNearest);
  }
  Array traces(form_.count() + 2, form_.bits());
  mpfr_ptr spare = traces[form_.count() + 1];
  for (Index k = 0; k < form_.values.size(); ++k)
    add_product(traces[form_.terms[k].matrix], form_.values[k], twice[place_of_[k]], spare);
  const double slop = size_of(form_.rounding(linalg::largest_magnitude(x.rounded())).get());
  Vector misses(form_.count());
  for (Index i = 0; i < form_.count(); ++i) {
    mpfr_sub(spare, traces[i + 1], form_.rhs[i], MPFR_RNDA);
    misses[i] = size_of(spare) + slop + radius * sizes_[i + 1];
  }
  // An entry off the diagonal counts twice in the norm of the change.
  const double distance = primal().distance(misses);
  has_dependent_rows_ = distance == kInfinity;
  if (!(distance < kInfinity) || !proof(1.5 * distance)) return std::nullopt;
  const Real value = Real::of(mpfr_add, Real(traces[0]), form_.constant, MPFR_RNDD);
  return Real::of(mpfr_sub, value, kMarginOfSizes * (slop + (radius + distance) * sizes_[0]), MPFR_RNDD);
}

std::optional<Real> Prover::upper_bound(const Array& y, const Array& s, const Proof& proof) {
  const double slop = size_of(form_.rounding(linalg::largest_magnitude(y.rounded())).get());
  Vector misses;
  for (const Index place : free_) misses.push_back(size_of(s[place]) + slop);
  const double distance = free_.empty() ? 0 : dual().distance(misses);
  has_dependent_rows_ = distance == kInfinity;
  const double sizes = std::accumulate(sizes_.begin() + 1, sizes_.end(), 0.0);
  if (!(distance < kInfinity) || !proof(kMarginOfSizes * (slop + distance * sizes))) return std::nullopt;
  const Real value = Real::of(mpfr_add, dot(form_.rhs, y), form_.constant, MPFR_RNDU);
  return Real::of(mpfr_add, value, kMarginOfSizes * (slop + distance * norm(form_.rhs)), MPFR_RNDU);
}

}  // namespace krysdp::core::precise
