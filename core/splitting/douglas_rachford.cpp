#include "core/splitting/douglas_rachford.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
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

DouglasRachford::DouglasRachford(const Model& model)
    : model_(model),
      packing_(model.layout()),
      projector_(model.a, packing_),
      anderson_(model.layout(), packing_),
      point_(model.a),
      v_(model.c.size()),
      change_(v_),
      rows_(model.b.size()) {}

double DouglasRachford::dense_bytes(const linalg::ConstraintMap& a) {
  constexpr Index kMatrices = 11 + krylov::Anderson::kDepth;
  return sizeof(double) *
         static_cast<double>(kMatrices * a.layout().size() + 8 * a.by_constraint().nonzeros());
}

double DouglasRachford::dense_work(const linalg::BlockLayout& layout) {
  constexpr double kPasses = 40;
  return linalg::work::kEigenProducts * layout.product_work() +
         kPasses * linalg::work::kStream * static_cast<double>(layout.size());
}

double DouglasRachford::step_work() const {
  return dense_work(model_.layout()) + 2 * (projector_.work() + model_.a.work());
}

void DouglasRachford::split_v() {
  point_.x = v_;
  model_.layout().for_each([&](Index block, int) {
    const auto [n, diagonal, offset, first] = model_.layout()[block];
    if (diagonal) {
      for (Index i = offset; i < offset + n; ++i) point_.x[i] = std::max(v_[i], 0.0);
    } else {
      linalg::positive_part(n, &point_.x[offset]);
    }
  });
  linalg::combine(1 / t_, point_.x, -1 / t_, v_, point_.s);
}

void DouglasRachford::step() {
  if (steps_++ == 0) projector_.prepare(Vector(v_.size(), 1.0));
  split_v();
  linalg::combine(1, model_.c, -1, point_.s, change_);
  model_.a.apply(change_, point_.y);
  projector_.solve(point_.y);
  residuals_.measure(model_, point_);
  rows_ = residuals_.primal;
  projector_.solve(rows_);

  // The two parts of the change are orthogonal.
  const double primal = std::sqrt(std::abs(linalg::dot(rows_, residuals_.primal)));
  const double dual = t_ * residuals_.dual_norm;
  if (anderson_.extrapolated() && std::hypot(primal, dual) > kSetback * last_change_) {
    anderson_.retreat(v_);
    return;
  }
  last_change_ = std::hypot(primal, dual);
  const bool changed = balances_errors_ ? rebalance(model_.units.primal_size(residuals_.primal),
                                                    model_.units.dual_error * residuals_.dual_norm)
                                        : rebalance(primal, dual);
  if (changed) return;
  linalg::scale(-t_, residuals_.dual, change_);
  model_.a.add_adjoint(1, rows_, change_);
  anderson_.advance(v_, change_);
}

// Moves t to make these two measures of the residuals equal. True if it has changed.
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
