#include "krylov/preconditioners/jacobi.hpp"

#include "linalg/runtime/work.hpp"

namespace krysdp::krylov {

using linalg::Index;

void Jacobi::prepare(const linalg::ConstraintMap& constraints, const linalg::ScalingMap& map) {
  const linalg::SchurDiagonal diagonal = linalg::schur_diagonal(constraints, map);
  inverse_.resize(constraints.count());
  for (Index i = 0; i < constraints.count(); ++i) {
    const double entry = diagonal.coupled[i] + diagonal.separable[i];
    inverse_[i] = entry > 0 ? 1 / entry : 1;
  }
}

void Jacobi::apply(linalg::View r, linalg::Span z) {
  for (std::size_t i = 0; i < inverse_.size(); ++i) z[i] = inverse_[i] * r[i];
}

double Jacobi::work() const {
  return 3 * linalg::work::kStream * static_cast<double>(inverse_.size());
}

}  // namespace krysdp::krylov
