// M, assembled from the sparse data and factored by Cholesky.
#pragma once

#include <memory>

#include "core/base/dense_factor.hpp"
#include "core/judge/model.hpp"
#include "krylov/operators/operator.hpp"
#include "linalg/factor/sparse_cholesky.hpp"
#include "linalg/schur/schur_assembler.hpp"

namespace krysdp::core {

/// Dense, or sparse in CHOLMOD. Building it plans; only factor() takes the memory.
class SchurFactor final : public krylov::Operator<double> {
 public:
  /// `damped` says that D will have no part of M, so that M has to be built from m products. A dense factor
  /// then stays in this process, whatever the `home`, and so does one of constraints with frames.
  SchurFactor(const linalg::ConstraintMap& a, bool damped, double memory, FactorHome& home = this_process());

  /// Where M is singular to rounding, it shifts each row by the least share of its size that works. Only a
  /// dense factor can be in single precision. Returns the number of attempts.
  int factor(const linalg::ScalingMap& map, Precision precision, krylov::Operator<double>& product,
             const linalg::Poll& poll);
  /// M gets no better as a run goes on, so the search starts at the last shift. After this call it starts a
  /// little lower, if the last one needed no search.
  void relax();
  void apply(View r, Span z) override;

  [[nodiscard]] double work() const override;
  [[nodiscard]] double factor_work(Precision precision) const;
  [[nodiscard]] double bytes(Precision precision) const;
  /// What the plan holds before the first factor().
  [[nodiscard]] double plan_bytes() const;
  [[nodiscard]] const linalg::SchurAssembler& assembler() const { return *assembler_; }
  [[nodiscard]] bool is_damped() const { return damped_; }
  [[nodiscard]] bool is_dense() const { return !sparse_factor_; }
  /// The order of its largest dense triangle.
  [[nodiscard]] Index widest() const { return sparse_factor_ ? sparse_factor_->widest() : a_.count(); }
  [[nodiscard]] double shift() const { return shift_; }

 private:
  bool try_factor(const linalg::ScalingMap& map, krylov::Operator<double>& product, const linalg::Poll& poll);

  const linalg::ConstraintMap& a_;
  bool damped_;
  std::unique_ptr<linalg::SchurAssembler> assembler_;
  linalg::SparseMatrix sparse_;
  std::unique_ptr<linalg::SparseCholesky> sparse_factor_;
  FactorHome& home_;
  std::unique_ptr<DenseFactor> dense_;
  bool single_ = false;  // of the dense factor
  Conditioning conditioning_;
  Vector permuted_;
  double shift_ = 0;
  bool first_try_worked_ = true;
};

}  // namespace krysdp::core
