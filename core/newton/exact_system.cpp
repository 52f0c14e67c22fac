#include "core/newton/exact_system.hpp"

#include <algorithm>

#include "linalg/dense.hpp"
#include "linalg/work.hpp"

namespace krysdp::core {
namespace {

constexpr double kSparseShare = 0.15;  // of m², beyond which M is dense without looking further
constexpr double kFirstShift = 1e-15;
constexpr double kLastShift = 1e-3;
// A row whose terms cancel is shifted as if this share of them were left. Otherwise the few worst rows would
// force a shift on all the others that ruins the factor.
constexpr double kCancelledShare = 1e-3;
constexpr Index kRefinementSteps = 30;

}  // namespace

SchurFactor::SchurFactor(const linalg::ConstraintMap& a, bool damped, double memory)
    : a_(a), damped_(damped), assembler_(a), permuted_(a.count()) {
  const auto m = static_cast<double>(a.count());
  const double nonzeros = linalg::schur_size(a).nonzeros;
  if (damped || nonzeros > kSparseShare * m * m || 64 * nonzeros > memory) return;
  sparse_ = assembler_.pattern();
  sparse_factor_ = std::make_unique<linalg::SparseCholesky>(sparse_, linalg::SparseCholesky::Form::lower);
  if (sparse_factor_->factor_work() > linalg::work::cholesky(m)) {
    sparse_factor_.reset();
    sparse_ = {};
  }
}

double SchurFactor::bytes() const {
  if (sparse_factor_) return sparse_factor_->bytes() + 48 * static_cast<double>(sparse_.nonzeros());
  return sizeof(double) * static_cast<double>(a_.count()) * static_cast<double>(a_.count());
}

double SchurFactor::factor_work() const {
  const auto m = static_cast<double>(a_.count());
  return (damped_ ? 4 * m * a_.layout().product_work() : assembler_.work()) +
         (sparse_factor_ ? sparse_factor_->factor_work() : linalg::work::cholesky(m));
}

double SchurFactor::work() const {
  return sparse_factor_ ? sparse_factor_->solve_work() : linalg::work::kStream * bytes() / sizeof(double);
}

void SchurFactor::factor(const linalg::ScalingMap& map, krylov::Operator<double>& product,
                         const linalg::Poll& poll) {
  // M gets no better as the run goes on, so the search starts at the last shift, or just below if that needed
  // no search.
  if (std::exchange(first_try_worked_, true) && shift_ > kFirstShift) shift_ /= 10;
  while (!try_factor(map, product, poll)) {
    first_try_worked_ = false;
    shift_ = std::max(kFirstShift, 10 * shift_);
    if (shift_ > kLastShift) throw linalg::NumericalError("the Schur matrix is not positive definite");
  }
}

bool SchurFactor::try_factor(const linalg::ScalingMap& map, krylov::Operator<double>& product,
                             const linalg::Poll& poll) {
  const Index m = a_.count();
  const Vector magnitudes = shift_ > 0 && !damped_ ? linalg::schur_magnitudes(a_, map) : Vector(m);
  const auto regularise = [&](double& diagonal, Index j) {
    // An empty constraint has a zero row in M.
    const double size = std::max(diagonal, kCancelledShare * magnitudes[assembler_.order()[j]]);
    diagonal = size == 0 ? 1 : diagonal + shift_ * size;
  };
  if (sparse_factor_) {
    assembler_.assemble(map, sparse_, poll);
    for (Index j = 0; j < m; ++j) regularise(sparse_.values()[sparse_.begin(j)], j);
    return sparse_factor_->factor(sparse_);
  }
  if (!dense_) dense_ = std::make_unique_for_overwrite<double[]>(m * m);  // NOLINT(*-avoid-c-arrays)
  if (damped_) {
    assemble_from_products(product, poll);
  } else {
    assembler_.assemble(map, dense_.get(), poll);
  }
  for (Index j = 0; j < m; ++j) regularise(dense_[j * (m + 1)], j);
  return linalg::cholesky(m, dense_.get(), poll);
}

void SchurFactor::assemble_from_products(krylov::Operator<double>& product, const linalg::Poll& poll) {
  const Index m = a_.count();
  const std::vector<Index>& order = assembler_.order();
  Vector unit(m);
  for (Index j = 0; j < m; ++j) {
    poll();
    unit[order[j]] = 1;
    product.apply(unit, permuted_);
    unit[order[j]] = 0;
    for (Index i = j; i < m; ++i) dense_[i + j * m] = permuted_[order[i]];
  }
}

void SchurFactor::apply(View r, Span z) {
  const std::vector<Index>& order = assembler_.order();
  for (Index k = 0; k < a_.count(); ++k) permuted_[k] = r[order[k]];
  if (sparse_factor_) {
    sparse_factor_->solve(permuted_);
  } else {
    linalg::solve_with_factor(a_.count(), dense_.get(), permuted_.data());
  }
  for (Index k = 0; k < a_.count(); ++k) z[order[k]] = permuted_[k];
}

void ExactSystem::factor() {
  context().result.formed_schur_matrix = true;
  context().note_dense(factor_->widest());
  factor_->factor(map(), product(), poll());
  charge(factor_->factor_work());
}

// Refinement is conjugate gradients on the true M, which also undoes a shift.
Index ExactSystem::solve_reduced(Span r, Span x, Tolerances tolerances, bool refining) {
  if (refining) {
    return iterate(krylov::Algorithm::conjugate_gradient, *factor_, r, x,
                   {tolerances.wanted, kRefinementSteps})
        .steps;
  }
  factor_->apply(r, x);
  return 0;
}

}  // namespace krysdp::core
