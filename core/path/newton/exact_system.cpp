#include "core/path/newton/exact_system.hpp"

namespace krysdp::core {
namespace {

// A new factor is weak if its steps take this share of its own work.
constexpr double kWeakFactor = 0.08;

}  // namespace

krylov::Operator<double>& FactorSystem::best_factor() const {
  if (extended_) return *extended_;
  return *factor_;
}

double FactorSystem::factor_work(Precision precision) const {
  return factor_->factor_work(precision) + (extended_ ? extended_->factor_work() : 0);
}

double FactorSystem::renew_factor(Precision precision) {
  context().result.formed_schur_matrix = true;
  context().note_dense(factor_->widest());
  if (extended_) extended_->factor(map(), poll());
  const int attempts = factor_->factor(map(), precision, product(), poll());
  return factor_work(precision) + (attempts - 1) * factor_->factor_work(precision);
}

bool FactorSystem::extend() {
  const double needed = bytes() + ExtendedFactor::bytes(a(), *factor_);
  if (extended_ || factor_->is_damped() || !lease().could_hold(needed)) return false;
  lease().hold(needed, "the factor of M");
  extended_ = std::make_unique<ExtendedFactor>(a(), *factor_);
  context().watch.decide("the factor of M changes to double-double: double precision has run out of digits");
  return true;
}

// Without a matrix among the blocks, the two kinds of D are the same.
ExactSystem::ExactSystem(const linalg::ConstraintMap& a, std::unique_ptr<SchurFactor> factor,
                         Context& context)
    : FactorSystem(a, factor, context, estimate(a, *factor).bytes),
      symmetrisation_(a.layout().largest_stride() > 0 ? Symmetrisation::hkm : Symmetrisation::nesterov_todd) {
  product().precise = true;
}

bool ExactSystem::accepts_miss(bool bearable) {
  if (std::exchange(symmetrisation_, Symmetrisation::nesterov_todd) == Symmetrisation::hkm) return false;
  return bearable || !extend();
}

// A factor that costs many products serves further correctors, which keep a second direction.
Estimate ExactSystem::estimate(const linalg::ConstraintMap& a, const SchurFactor& factor) {
  const double work = factor.factor_work(Precision::full);
  return {work + scaling_work(a.layout(), Symmetrisation::hkm),
          (work > 10 * a.layout().product_work() ? 2 : 1) * base_bytes(a) + factor.bytes(Precision::full)};
}

void ExactSystem::factor() {
  schur_factor().relax();
  charge(renew_factor(Precision::full));
}

KeptFactorSystem::KeptFactorSystem(const linalg::ConstraintMap& a, std::unique_ptr<SchurFactor> factor,
                                   Context& context)
    : FactorSystem(a, factor, context, bytes_at(a, *factor, Precision::single)),
      reference_(a.layout()),
      commutator_(a) {}

double KeptFactorSystem::bytes_at(const linalg::ConstraintMap& a, const SchurFactor& factor,
                                  Precision precision) {
  return 6 * base_bytes(a) + factor.bytes(precision);
}

// A factor serves a few iterations, each of which adds its steps.
Estimate KeptFactorSystem::estimate(const linalg::ConstraintMap& a, const SchurFactor& factor) {
  constexpr double kMeanShare = 0.6;
  return {kMeanShare * factor.factor_work(Precision::single) +
              2 * scaling_work(a.layout(), Symmetrisation::nesterov_todd),
          bytes_at(a, factor, Precision::single)};
}

// The steps about triple with each iteration. A new factor pays once they would pass the mean cost so far.
void KeptFactorSystem::factor() {
  missed_before_ = misses_now_;
  cost_ += step_work();
  if (fresh_ && step_work() > kWeakFactor * factor_work(precision_)) {
    if (can_widen()) return improve();
    schur_factor().relax();
  }
  if (served_ == 0 || 3 * step_work() > cost_ / served_) return renew();
  ++served_;
  fresh_ = false;
  commutator_.prepare(best_factor(), reference_, map());
  charge(3 * a().layout().product_work());
}

void KeptFactorSystem::renew() {
  cost_ = renew_factor(precision_);
  charge(cost_);
  reference_.assign_copy(map());
  served_ = 1;
  fresh_ = true;
}

krylov::Operator<double>& KeptFactorSystem::preconditioner() {
  if (fresh_) return best_factor();
  return commutator_;
}

double KeptFactorSystem::patience() const {
  if (!fresh_) return factor_work(precision_);
  return can_widen() ? factor_work(Precision::single) : kInfinity;
}

bool KeptFactorSystem::can_widen() const {
  return precision_ == Precision::single &&
         lease().could_hold(bytes_at(a(), schur_factor(), Precision::full));
}

// The first iteration that misses is often the last of the run, and double-double would cost ten of them.
bool KeptFactorSystem::accepts_miss(bool bearable) {
  if (!is_direct()) return false;
  misses_now_ = misses_now_ || !bearable;
  if (bearable || !missed_before_ || !extend()) return true;
  served_ = 0;
  return false;
}

void KeptFactorSystem::improve() {
  if (fresh_) {
    context().watch.decide(
        "the factor of M changes to double precision: a new one in single no longer serves");
    precision_ = Precision::full;
    lease().hold(bytes_at(a(), schur_factor(), precision_), "the factor of M");
    product().precise = true;
  }
  renew();
}

}  // namespace krysdp::core
