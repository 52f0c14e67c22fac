// The exact solve: M is assembled from the sparse data and factored by Cholesky.
#pragma once

#include <memory>
#include <utility>

#include "core/newton/schur_system.hpp"
#include "linalg/schur_assembler.hpp"
#include "linalg/sparse_cholesky.hpp"

namespace krysdp::core {

/// The factor of M, dense in LAPACK or sparse in CHOLMOD. Building it plans; only factor() takes the memory.
class SchurFactor final : public krylov::Operator<double> {
 public:
  /// `damped` says that D will have no part of M, so that M has to be built from m products.
  SchurFactor(const linalg::ConstraintMap& a, bool damped, double memory);

  /// Where M is singular to rounding, it shifts each row by the least share of its size that works.
  void factor(const linalg::ScalingMap& map, krylov::Operator<double>& product, const linalg::Poll& poll);
  void apply(View r, Span z) override;

  [[nodiscard]] double work() const override;
  [[nodiscard]] double factor_work() const;
  [[nodiscard]] double bytes() const;
  /// The order of its largest dense triangle.
  [[nodiscard]] Index widest() const { return sparse_factor_ ? sparse_factor_->widest() : a_.count(); }
  [[nodiscard]] double shift() const { return shift_; }

 private:
  bool try_factor(const linalg::ScalingMap& map, krylov::Operator<double>& product, const linalg::Poll& poll);
  void assemble_from_products(krylov::Operator<double>& product, const linalg::Poll& poll);

  const linalg::ConstraintMap& a_;
  bool damped_;
  linalg::SchurAssembler assembler_;
  linalg::SparseMatrix sparse_;
  std::unique_ptr<linalg::SparseCholesky> sparse_factor_;
  std::unique_ptr<double[]> dense_;  // NOLINT(*-avoid-c-arrays): its upper half is never touched
  Vector permuted_;
  double shift_ = 0;
  bool first_try_worked_ = true;
};

class ExactSystem final : public SchurSystem {
 public:
  ExactSystem(const linalg::ConstraintMap& a, std::unique_ptr<SchurFactor> factor, Context& context)
      : SchurSystem(a, context, estimate(a, *factor).bytes), factor_(std::move(factor)) {}

  static Estimate estimate(const linalg::ConstraintMap& a, const SchurFactor& factor) {
    return {factor.factor_work() + scaling_work(a.layout(), Symmetrisation::hkm),
            base_bytes(a) + factor.bytes()};
  }

  [[nodiscard]] Newton name() const override { return Newton::exact; }
  /// HKM is the cheaper. Once rounding shows, Nesterov–Todd takes over: its D can be applied more accurately.
  [[nodiscard]] Symmetrisation symmetrisation() const override {
    return needs_care_ ? Symmetrisation::nesterov_todd : Symmetrisation::hkm;
  }
  [[nodiscard]] bool is_direct() const override { return true; }

 private:
  void factor() override;
  Index solve_reduced(Span r, Span x, Tolerances tolerances, bool refining) override;
  /// The first miss has the step repeated with more care. After that nothing could do better.
  bool accepts_miss() override { return std::exchange(needs_care_, true); }

  std::unique_ptr<SchurFactor> factor_;
  bool needs_care_ = false;
};

}  // namespace krysdp::core
