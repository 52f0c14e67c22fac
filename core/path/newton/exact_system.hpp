// The two systems that factor M: in every iteration, or only now and then.
#pragma once

#include <memory>
#include <utility>

#include "core/path/newton/extended_factor.hpp"
#include "core/path/newton/schur_system.hpp"

namespace krysdp::core {

class FactorSystem : public SchurSystem {
 public:
  FactorSystem(const linalg::ConstraintMap& a, std::unique_ptr<SchurFactor>& factor, Context& context,
               double bytes)
      : SchurSystem(a, krylov::Algorithm::conjugate_gradient, context, bytes), factor_(std::move(factor)) {}

  [[nodiscard]] bool has_cheap_solves() const final { return true; }

 protected:
  /// Factors M at this point, and returns the work.
  double renew_factor(Precision precision);
  /// Adds a factor in double-double. False if that has been done, or does not fit.
  bool extend();
  [[nodiscard]] SchurFactor& schur_factor() const { return *factor_; }

  /// The more accurate of the factors, and the work of renewing them.
  [[nodiscard]] krylov::Operator<double>& best_factor() const;
  [[nodiscard]] double factor_work(Precision precision) const;

 private:
  krylov::Operator<double>* shifted_factor() final { return extended_ ? factor_.get() : nullptr; }

  std::unique_ptr<SchurFactor> factor_;
  std::unique_ptr<ExtendedFactor> extended_;
};

/// As rounding shows, it changes from HKM to Nesterov–Todd, whose D can be applied more accurately, and then
/// to double-double.
class ExactSystem final : public FactorSystem {
 public:
  ExactSystem(const linalg::ConstraintMap& a, std::unique_ptr<SchurFactor> factor, Context& context);

  static Estimate estimate(const linalg::ConstraintMap& a, const SchurFactor& factor);

  [[nodiscard]] Newton name() const override { return Newton::exact; }
  [[nodiscard]] Symmetrisation symmetrisation() const override { return symmetrisation_; }
  [[nodiscard]] bool is_direct() const override { return true; }

 private:
  void factor() override;
  krylov::Operator<double>& preconditioner() override { return best_factor(); }
  [[nodiscard]] bool has_factor() const override { return true; }
  bool accepts_miss(bool bearable) override;

  Symmetrisation symmetrisation_;
};

/// Inexact steps with the commutator, around the dense factor of an earlier iterate. The factor is renewed
/// when the steps cost more than a new one, and is in single precision until even a new one fails.
class KeptFactorSystem final : public FactorSystem {
 public:
  KeptFactorSystem(const linalg::ConstraintMap& a, std::unique_ptr<SchurFactor> factor, Context& context);

  static Estimate estimate(const linalg::ConstraintMap& a, const SchurFactor& factor);

  [[nodiscard]] Newton name() const override { return is_direct() ? Newton::exact : Newton::pcg; }
  [[nodiscard]] Symmetrisation symmetrisation() const override { return Symmetrisation::nesterov_todd; }
  [[nodiscard]] bool is_direct() const override { return fresh_ && precision_ == Precision::full; }
  [[nodiscard]] bool meets_primal_equations() const override { return true; }

 private:
  static double bytes_at(const linalg::ConstraintMap& a, const SchurFactor& factor, Precision precision);

  void factor() override;
  krylov::Operator<double>& preconditioner() override;
  krylov::Commutator* commutator() override { return fresh_ ? nullptr : &commutator_; }
  [[nodiscard]] bool has_factor() const override { return fresh_; }
  [[nodiscard]] double patience() const override;
  void improve() override;
  [[nodiscard]] bool is_matrix_free() const override { return false; }
  bool accepts_miss(bool bearable) override;
  [[nodiscard]] bool can_widen() const;
  void renew();

  linalg::ScalingMap reference_;
  krylov::Commutator commutator_;
  Precision precision_ = Precision::single;
  bool fresh_ = false;
  bool misses_now_ = false, missed_before_ = false;
  double served_ = 0, cost_ = 0;  // the iterations of this factor, and their work with its own
};

}  // namespace krysdp::core
