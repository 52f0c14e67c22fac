// The two systems that factor M: in every iteration, or only now and then.
#pragma once

#include <memory>
#include <utility>

#include "core/newton/schur_factor.hpp"
#include "core/newton/schur_system.hpp"

namespace krysdp::core {

class ExactSystem final : public SchurSystem {
 public:
  ExactSystem(const linalg::ConstraintMap& a, std::unique_ptr<SchurFactor> factor, Context& context);

  static Estimate estimate(const linalg::ConstraintMap& a, const SchurFactor& factor);

  [[nodiscard]] Newton name() const override { return Newton::exact; }
  /// HKM is the cheaper. Once rounding shows, Nesterov–Todd takes over: its D can be applied more accurately.
  [[nodiscard]] Symmetrisation symmetrisation() const override {
    return needs_care_ ? Symmetrisation::nesterov_todd : Symmetrisation::hkm;
  }
  [[nodiscard]] bool is_direct() const override { return true; }

 private:
  void factor() override;
  krylov::Operator<double>& preconditioner() override { return *factor_; }
  [[nodiscard]] bool has_factor() const override { return true; }
  /// The first miss has the step repeated with more care. After that nothing could do better.
  bool accepts_miss() override { return std::exchange(needs_care_, true); }

  std::unique_ptr<SchurFactor> factor_;
  bool needs_care_ = false;
};

/// Inexact steps with the commutator, around the dense factor of an earlier iterate. The factor is renewed
/// when the steps cost more than a new one, and is in single precision until even a new one fails.
class KeptFactorSystem final : public SchurSystem {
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
  bool accepts_miss() override { return is_direct(); }
  [[nodiscard]] bool can_widen() const;
  void renew();

  std::unique_ptr<SchurFactor> factor_;
  linalg::ScalingMap reference_;
  krylov::Commutator commutator_;
  Precision precision_ = Precision::single;
  bool fresh_ = false;
  double served_ = 0, cost_ = 0;  // the iterations of this factor, and their work with its own
};

}  // namespace krysdp::core
