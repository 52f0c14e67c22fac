#include "core/newton/exact_system.hpp"

namespace krysdp::core {
namespace {

// A new factor is weak if its steps take this share of its own work.
constexpr double kWeakFactor = 0.25;

double factor_and_record(SchurFactor& factor, const linalg::ScalingMap& map, Precision precision,
                         krylov::SchurOperator& product, Context& context) {
  context.result.formed_schur_matrix = true;
  context.note_dense(factor.widest());
  return factor.factor(map, precision, product, context.watch.poll) * factor.factor_work(precision);
}

}  // namespace

ExactSystem::ExactSystem(const linalg::ConstraintMap& a, std::unique_ptr<SchurFactor> factor,
                         Context& context)
    : SchurSystem(a, krylov::Algorithm::conjugate_gradient, context, estimate(a, *factor).bytes),
      factor_(std::move(factor)) {
  product().precise = true;
}

Estimate ExactSystem::estimate(const linalg::ConstraintMap& a, const SchurFactor& factor) {
  return {factor.factor_work(Precision::full) + scaling_work(a.layout(), Symmetrisation::hkm),
          base_bytes(a) + factor.bytes(Precision::full)};
}

void ExactSystem::factor() {
  factor_->relax();
  charge(factor_and_record(*factor_, map(), Precision::full, product(), context()));
}

KeptFactorSystem::KeptFactorSystem(const linalg::ConstraintMap& a, std::unique_ptr<SchurFactor> factor,
                                   Context& context)
    : SchurSystem(a, krylov::Algorithm::conjugate_gradient, context, bytes_at(a, *factor, Precision::single)),
      factor_(std::move(factor)),
      reference_(a.layout()),
      commutator_(a) {}

double KeptFactorSystem::bytes_at(const linalg::ConstraintMap& a, const SchurFactor& factor,
                                  Precision precision) {
  return 5 * base_bytes(a) + factor.bytes(precision);
}

// A factor serves a few iterations, each of which adds its steps.
Estimate KeptFactorSystem::estimate(const linalg::ConstraintMap& a, const SchurFactor& factor) {
  constexpr double kMeanShare = 1.2;
  return {kMeanShare * factor.factor_work(Precision::single) +
              2 * scaling_work(a.layout(), Symmetrisation::nesterov_todd),
          bytes_at(a, factor, Precision::single)};
}

// The steps about double with each iteration. A new factor pays once they would pass the mean cost so far.
void KeptFactorSystem::factor() {
  cost_ += step_work();
  if (fresh_ && step_work() > kWeakFactor * factor_->factor_work(precision_)) {
    if (can_widen()) return improve();
    factor_->relax();
  }
  if (served_ == 0 || 2 * step_work() > cost_ / served_) return renew();
  ++served_;
  fresh_ = false;
  commutator_.prepare(*factor_, reference_, map());
  charge(3 * a().layout().product_work());
}

void KeptFactorSystem::renew() {
  cost_ = factor_and_record(*factor_, map(), precision_, product(), context());
  charge(cost_);
  reference_.assign_copy(map());
  served_ = 1;
  fresh_ = true;
}

krylov::Operator<double>& KeptFactorSystem::preconditioner() {
  if (fresh_) return *factor_;
  return commutator_;
}

double KeptFactorSystem::patience() const {
  if (!fresh_) return factor_->factor_work(precision_);
  return can_widen() ? factor_->factor_work(Precision::single) : kInfinity;
}

bool KeptFactorSystem::can_widen() const {
  return precision_ == Precision::single && lease().could_hold(bytes_at(a(), *factor_, Precision::full));
}

void KeptFactorSystem::improve() {
  if (fresh_) {
    context().watch.decide(
        "the factor of M changes to double precision: a new one in single no longer serves");
    precision_ = Precision::full;
    lease().hold(bytes_at(a(), *factor_, precision_), "the factor of M");
    product().precise = true;
  }
  renew();
}

}  // namespace krysdp::core
