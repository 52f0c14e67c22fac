// The two systems that factor M: in every iteration, or only now and then.
#pragma once

#include <memory>
#include <utility>

#include "core/newton/extended_factor.hpp"
#include "core/newton/schur_system.hpp"

namespace krysdp::core {

class FactorSystem : public SchurSystem {
 public:
  FactorSystem(const linalg::ConstraintMap& a, std::unique_ptr<SchurFactor>& factor, Context& context,
               double bytes, Rung rung)
      : SchurSystem(a, krylov::Algorithm::conjugate_gradient, context, bytes),
        rung_(rung),
        factor_(std::move(factor)) {}

  void climb(Rung rung) override;

 protected:
  [[nodiscard]] Rung rung() const { return rung_; }
  [[nodiscard]] Precision precision() const {
    return rung_ == Rung::single ? Precision::single : Precision::full;
  }
  /// Factors M at this point, and returns the work.
  double renew_factor();
  /// The last rung, unless it has been reached or does not fit.
  [[nodiscard]] std::optional<Rung> last_rung() const;
  [[nodiscard]] SchurFactor& schur_factor() const { return *factor_; }

  /// The more accurate of the factors, and the work of renewing them.
  [[nodiscard]] krylov::Operator<double>& best_factor() const;
  [[nodiscard]] double factor_work(Precision precision) const;

 private:
  krylov::Operator<double>* shifted_factor() final { return extended_ ? factor_.get() : nullptr; }

  Rung rung_;
  std::unique_ptr<SchurFactor> factor_;
  std::unique_ptr<ExtendedFactor> extended_;
};

/// As rounding shows, it changes from HKM to Nesterov–Todd, whose D can be applied more accurately, and then
/// to double-double.
class ExactSystem final : public FactorSystem {
 public:
  ExactSystem(const linalg::ConstraintMap& a, std::unique_ptr<SchurFactor> factor, Context& context);

  static Estimate estimate(const linalg::ConstraintMap& a, const SchurFactor& factor);

  [[nodiscard]] Traits traits() const override {
    return {Newton::exact, rung() == Rung::hkm ? Symmetrisation::hkm : Symmetrisation::nesterov_todd,
            Traits::Grade::direct};
  }

 private:
  void factor() override;
  krylov::Operator<double>& preconditioner() override { return best_factor(); }
  [[nodiscard]] bool has_factor() const override { return true; }
  [[nodiscard]] std::optional<Rung> remedy(bool bearable) const override;
};

/// Inexact steps with the commutator, around the dense factor of an earlier iterate. The factor is renewed
/// when the steps cost more than a new one, and is in single precision until even a new one fails.
class KeptFactorSystem final : public FactorSystem {
 public:
  KeptFactorSystem(const linalg::ConstraintMap& a, std::unique_ptr<SchurFactor> factor, Context& context);

  static Estimate estimate(const linalg::ConstraintMap& a, const SchurFactor& factor);

  [[nodiscard]] Traits traits() const override;
  void climb(Rung rung) override;

 private:
  static double bytes_at(const linalg::ConstraintMap& a, const SchurFactor& factor, Precision precision);

  void factor() override;
  krylov::Operator<double>& preconditioner() override;
  krylov::Commutator* commutator() override { return fresh_ ? nullptr : &commutator_; }
  [[nodiscard]] bool has_factor() const override { return fresh_; }
  [[nodiscard]] double patience() const override;
  void improve() override;
  [[nodiscard]] std::optional<Rung> remedy(bool bearable) const override;
  [[nodiscard]] bool can_widen() const;
  void renew();

  linalg::ScalingMap reference_;
  krylov::Commutator commutator_;
  bool fresh_ = false;
  double served_ = 0, cost_ = 0;  // the iterations of this factor, and their work with its own
};

}  // namespace krysdp::core
