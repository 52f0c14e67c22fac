#include "core/newton/extended_factor.hpp"

#include "linalg/dense/dense.hpp"

namespace krysdp::core {

ExtendedFactor::ExtendedFactor(const linalg::ConstraintMap& a, const SchurFactor& plain)
    : a_(a),
      assembler_(plain.assembler()),
      schur_(a, assembler_),
      high_(assembler_.pattern()),
      low_(high_.nonzeros()),
      permuted_(a.count()),
      factor_(high_, linalg::SparseCholesky::Form::lower, linalg::SparseCholesky::Use::extended),
      shift_(1e-31) {
  factor_.expect_columns(assembler_.vectors().left_out_count());
}

// Both parts of M and of L, the indices, and the copies that CHOLMOD's analysis makes.
double ExtendedFactor::bytes(const linalg::ConstraintMap& a, const SchurFactor& plain) {
  const double factor = plain.is_dense() ? 7 * this_process().bytes(a.count(), Precision::full)
                                         : 2 * plain.bytes(Precision::full);
  return factor + 2 * sizeof(double) * static_cast<double>(a.lifted_layout().size());
}

double ExtendedFactor::factor_work() const {
  constexpr double kTimesDouble = 15;
  return kTimesDouble * (assembler_.work() + factor_.factor_work() / 3);
}

void ExtendedFactor::factor(const linalg::ScalingMap& map, const linalg::Poll& poll) {
  schur_.assemble(map, high_, low_, poll);
  const auto [columns, weights] = assembler_.vectors().left_out();
  const Vector magnitudes = linalg::schur_magnitudes(a_, map);
  for (double added = 0;; shift_ *= 1000) {
    if (shift_ > 1e-2) throw linalg::NumericalError("the Schur matrix is not positive definite");
    for (Index j = 0; j < a_.count(); ++j) {
      const double size = std::max(high_.values()[high_.begin(j)], 1e-3 * magnitudes[assembler_.order()[j]]);
      low_[high_.begin(j)] += size > 0 ? (shift_ - added) * size : 1;  // an empty constraint has a zero row
    }
    added = shift_;
    if (factor_.factor_extended(high_, low_, poll) && factor_.add_columns(columns, weights)) return;
  }
}

void ExtendedFactor::apply(View r, Span z) {
  const std::vector<Index>& order = assembler_.order();
  for (Index k = 0; k < a_.count(); ++k) permuted_[k] = r[order[k]];
  factor_.solve(permuted_);
  for (Index k = 0; k < a_.count(); ++k) z[order[k]] = permuted_[k];
}

}  // namespace krysdp::core
