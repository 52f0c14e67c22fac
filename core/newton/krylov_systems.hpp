// PCG and conjugate residual on M, with each of the preconditioners that never form it.
#pragma once

#include "core/newton/schur_system.hpp"
#include "krylov/preconditioners/jacobi.hpp"
#include "krylov/preconditioners/low_rank.hpp"
#include "krylov/preconditioners/sparse_reference.hpp"

namespace krysdp::core {

/// The cheapest solve in the early iterations, and to the end on very symmetric problems.
class JacobiSystem final : public SchurSystem {
 public:
  JacobiSystem(const linalg::ConstraintMap& a, krylov::Algorithm algorithm, Context& context)
      : SchurSystem(a, algorithm, context, base_bytes(a)) {}

  static Estimate estimate(const linalg::ConstraintMap& a);
  [[nodiscard]] Traits traits() const override { return {krylov_name(), Symmetrisation::hkm}; }

 private:
  void factor() override { jacobi_.prepare(a(), map()); }
  krylov::Operator<double>& preconditioner() override { return jacobi_; }
  [[nodiscard]] double spare_work() const override { return 3 * a().layout().product_work(); }

  krylov::Jacobi jacobi_;
};

/// For a solution of low rank, where nearly every constraint has a slack of its own. The preconditioner grows
/// whenever the steps have cost more than that would.
class LowRankSystem final : public SchurSystem {
 public:
  LowRankSystem(const linalg::ConstraintMap& a, krylov::Algorithm algorithm, Context& context);

  static Estimate estimate(const linalg::ConstraintMap& a);
  [[nodiscard]] Traits traits() const override { return {krylov_name(), Symmetrisation::nesterov_todd}; }

 private:
  using Size = krylov::LowRankPreconditioner::Size;

  static Size size_at(const linalg::ConstraintMap& a, int level);
  static double bytes_at(const linalg::ConstraintMap& a, int level);
  [[nodiscard]] double setup_work(Size size) const;
  void factor() override;
  krylov::Operator<double>& preconditioner() override { return preconditioner_; }
  [[nodiscard]] double spare_work() const override;
  [[nodiscard]] double patience() const override;
  void improve() override;
  void rebuild();

  krylov::LowRankPreconditioner preconditioner_;
  int level_ = 0;
};

/// The commutator around a sparse reference. That is diagonal in the middle of the path, and takes in the
/// large eigenvalues of W once the steps have cost more than that would.
class CommutatorSystem final : public SchurSystem {
 public:
  CommutatorSystem(const linalg::ConstraintMap& a, std::unique_ptr<krylov::Gram> gram,
                   krylov::Algorithm algorithm, Context& context);

  static Estimate estimate(const linalg::ConstraintMap& a, const krylov::GramCost& gram);
  /// HKM spares the eigendecomposition while the steps cost less than that.
  [[nodiscard]] Traits traits() const override {
    return {krylov_name(), allowed_ == 0 ? Symmetrisation::hkm : Symmetrisation::nesterov_todd,
            Traits::Grade::restoring};
  }

 private:
  [[nodiscard]] Index next_order() const;
  [[nodiscard]] double bytes_at(Index order) const;
  void factor() override { rebuild(false); }
  krylov::Operator<double>& preconditioner() override { return commutator_; }
  krylov::Commutator* commutator() override { return &commutator_; }
  [[nodiscard]] double patience() const override;
  void improve() override;
  void rebuild(bool same_map);

  krylov::SparseReference reference_;
  krylov::Commutator commutator_;
  Index allowed_ = 0;  // the order of its low-rank part
};

}  // namespace krysdp::core
