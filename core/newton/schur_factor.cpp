#include "core/newton/schur_factor.hpp"

#include <algorithm>
#include <utility>

#include "linalg/dense/dense.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::core {
namespace {

constexpr double kSparseShare = 0.15;  // of m², beyond which M is dense without looking further
// A row whose terms cancel is shifted as if this share of them were left. Otherwise the few worst rows would
// force a shift on all the others that ruins the factor.
constexpr double kCancelledShare = 1e-3;
constexpr double kLeastShift = 1e-15;
constexpr double kLeastSingleShift = 1e-6;
constexpr double kShiftChange = 4;

}  // namespace

SchurFactor::SchurFactor(const linalg::ConstraintMap& a, bool damped, double memory, FactorHome& home)
    : a_(a),
      damped_(damped),
      home_(damped || !a.frames().empty() ? this_process() : home),
      permuted_(a.count()) {
  const auto m = static_cast<double>(a.count());
  const linalg::SchurSize size = linalg::schur_size(a);
  if (!damped && size.nonzeros <= kSparseShare * m * m && 64 * size.nonzeros <= memory) {
    assembler_ = std::make_unique<linalg::SchurAssembler>(a, size.longest);
    sparse_ = assembler_->pattern();
    sparse_factor_ = std::make_unique<linalg::SparseCholesky>(sparse_, linalg::SparseCholesky::Form::lower,
                                                              linalg::SparseCholesky::Use::often);
    sparse_factor_->expect_columns(assembler_->vectors().left_out_count());
    // Without the dense columns, a row of M can be zero.
    if (sparse_factor_->has_dense_columns()) shift_ = kLeastShift;
    if (sparse_factor_->factor_work() <= linalg::work::cholesky(m)) return;
    sparse_factor_.reset();
    sparse_ = {};
  }
  if (!assembler_ || size.longest < linalg::kAnyLength)
    assembler_ = std::make_unique<linalg::SchurAssembler>(a);
}

// The assembler keeps the entries of A about twice, with their indices.
double SchurFactor::plan_bytes() const {
  return 48 * static_cast<double>(a_.by_constraint().nonzeros() + a_.count()) +
         16 * static_cast<double>(sparse_.nonzeros());
}

double SchurFactor::bytes(Precision precision) const {
  if (sparse_factor_)
    return assembler_->lifted_bytes() + sparse_factor_->bytes() +
           48 * static_cast<double>(sparse_.nonzeros());
  return assembler_->lifted_bytes() + home_.bytes(a_.count(), precision);
}

double SchurFactor::factor_work(Precision precision) const {
  const auto m = static_cast<double>(a_.count());
  const double assembly = damped_ ? 4 * m * a_.layout().product_work() : assembler_->work();
  if (sparse_factor_) return assembly + sparse_factor_->factor_work();
  return (assembly + linalg::work::cholesky(m) / (precision == Precision::single ? 2 : 1)) /
         home_.processes();
}

double SchurFactor::work() const {
  if (sparse_factor_) return sparse_factor_->solve_work();
  const double read = this_process().bytes(a_.count(), single_ ? Precision::single : Precision::full);
  return 2 * linalg::work::kStream * read / sizeof(double) / home_.processes();
}

void SchurFactor::relax() {
  if (first_try_worked_ && !single_ && shift_ > 2 * kLeastShift) shift_ /= kShiftChange;
}

int SchurFactor::factor(const linalg::ScalingMap& map, Precision precision, krylov::Operator<double>& product,
                        const linalg::Poll& poll) {
  const bool single = precision == Precision::single;
  const double least_shift = single ? kLeastSingleShift : kLeastShift;
  if (is_dense() && (!dense_ || single != single_)) {
    // Where single precision has been outgrown, M is close to singular, and a failed attempt is costly.
    shift_ = single ? least_shift : single_ ? 10 * least_shift : 0;
    single_ = single;
    dense_.reset();
    dense_ = home_.make(a_, *assembler_, precision);
  }
  first_try_worked_ = true;
  int attempts = 1;
  for (; !try_factor(map, product, poll); ++attempts) {
    first_try_worked_ = false;
    shift_ = std::max(least_shift, kShiftChange * shift_);
    if (shift_ > 1e-2) throw linalg::NumericalError("the Schur matrix is not positive definite");
  }
  return attempts;
}

bool SchurFactor::try_factor(const linalg::ScalingMap& map, krylov::Operator<double>& product,
                             const linalg::Poll& poll) {
  const Index m = a_.count();
  const std::vector<Index>& order = assembler_->order();
  const Vector magnitudes = shift_ > 0 && !damped_ ? linalg::schur_magnitudes(a_, map) : Vector(m);
  conditioning_ = {shift_, Vector(m), Vector(m, 1)};
  for (Index j = 0; j < m; ++j) {
    const double magnitude = magnitudes[order[j]];
    if (!single_) conditioning_.least[j] = kCancelledShare * magnitude;
    if (single_ && magnitude > 0) conditioning_.scale[j] = 1e3 / std::sqrt(magnitude);
  }
  if (sparse_factor_) {
    assembler_->assemble(map, sparse_, poll);
    for (Index j = 0; j < m; ++j) {
      double& diagonal = sparse_.values()[sparse_.begin(j)];
      diagonal = conditioning_.shifted(j, diagonal);
    }
    const auto [columns, weights] = assembler_->vectors().left_out();
    return sparse_factor_->factor(sparse_, 0, poll) && sparse_factor_->add_columns(columns, weights);
  }
  const auto columns = [&](const linalg::SchurAssembler::Take& take) {
    if (!damped_) return assembler_->assemble(map, take, poll);
    for (Index j = 0; j < m; ++j) {
      poll();
      Vector column(m);
      column[order[j]] = 1;
      product.apply(column, permuted_);
      for (Index i = j; i < m; ++i) column[i] = permuted_[order[i]];
      take(j, column.data());
    }
  };
  return dense_->factor(map, columns, conditioning_, poll);
}

void SchurFactor::apply(View r, Span z) {
  const std::vector<Index>& order = assembler_->order();
  const Vector& scale = conditioning_.scale;
  for (Index k = 0; k < a_.count(); ++k) permuted_[k] = scale[k] * r[order[k]];
  if (sparse_factor_) sparse_factor_->solve(permuted_);
  if (dense_) dense_->solve(permuted_);
  for (Index k = 0; k < a_.count(); ++k) z[order[k]] = scale[k] * permuted_[k];
}

}  // namespace krysdp::core
