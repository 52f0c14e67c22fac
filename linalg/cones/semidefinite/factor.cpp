#include <algorithm>

#include "linalg/cones/semidefinite/parts.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/dense/lanczos.hpp"

namespace krysdp::linalg::semidefinite {
namespace {

// With more than this share of n² in L, a blocked solve with the sparse factor loses to the dense one.
constexpr double kSparseFill = 0.14;
// Up to this order a trial factorisation is much cheaper than a Lanczos run.
constexpr Index kTrialOrder = 48;

}  // namespace

void Factor::expect_pattern(const double* pattern) {
  if (n_ < PanelKernels::kSmallestOrder) return;
  const double most = kSparseFill * static_cast<double>(n_ * n_);
  std::vector<Triplet> lower;
  for (Index j = 0; j < n_; ++j) {
    for (Index i = j; i < n_; ++i) {
      if (i == j || pattern[i + j * n_] != 0) lower.push_back({i, j, 1});
    }
    if (static_cast<double>(lower.size()) > most) return;
  }
  sparse_ = std::make_unique<Sparse>(SparseMatrix(n_, n_, lower));
  if (sparse_->factor.nonzeros() > most) sparse_.reset();
}

// False if the matrix has a nonzero outside the pattern.
bool Factor::Sparse::load(const double* matrix) const {
  const Index n = lower.row_count();
  for (Index j = 0; j < n; ++j) {
    const double* column = matrix + j * n;
    Index unseen = std::count_if(column + j, column + n, [](double value) { return value != 0; });
    for (Index k = lower.begin(j); k < lower.end(j); ++k) {
      lower.values()[k] = column[lower.rows()[k]];
      unseen -= lower.values()[k] != 0 ? 1 : 0;
    }
    if (unseen != 0) return false;
  }
  return true;
}

bool Factor::factor(const double* x) {
  if (sparse_) {
    sparse_->in_use = sparse_->load(x);
    if (sparse_->in_use) return sparse_->factor.factor(sparse_->lower);
  }
  dense_.assign(x, x + n_ * n_);
  return cholesky(n_, dense_.data());
}

void Factor::solve_from_right(double* b, Workspace& space) const {
  if (const SparseCholesky* factor = sparse()) {
    space.kernels(n_).solve_from_right(*factor, b);
  } else {
    linalg::solve_from_right(n_, dense(), b);
  }
}

void Factor::invert(double* inverse, Workspace& space) const {
  if (sparse() == nullptr) return invert_from_factor(n_, dense(), inverse);
  std::fill_n(inverse, n_ * n_, 0.0);
  for (Index i = 0; i < n_; ++i) inverse[i * (n_ + 1)] = 1;
  solve_from_right(inverse, space);
  mirror_lower(n_, inverse);
}

// The smallest eigenvalue of L⁻¹ D L⁻ᵀ.
double Factor::lowest_relative_eigenvalue(const double* direction, double tolerance, double scale) const {
  const Index n = n_;
  const SparseCholesky* factor = sparse();
  const bool thin = factor != nullptr && sparse_->direction.assign(n, direction);
  Vector work(n);
  const auto apply = [&](const double* x, double* y) {
    std::copy_n(x, n, work.data());
    if (factor == nullptr) {
      solve_triangular(n, dense(), true, work.data());
      multiply_vector(n, direction, work.data(), y);
      solve_triangular(n, dense(), false, y);
      return;
    }
    factor->backward(work.data());
    for (Index k = 0; k < n; ++k) y[factor->permutation()[k]] = work[k];
    if (thin) {
      sparse_->direction.multiply_transposed(n, y, work.data());
    } else {
      multiply_vector(n, direction, y, work.data());
    }
    for (Index k = 0; k < n; ++k) y[k] = work[factor->permutation()[k]];
    factor->forward(y);
  };
  return lowest_eigenvalue(n, apply, tolerance, scale);
}

double Factor::step_to_boundary(const double* x, const double* direction, double limit, double tolerance,
                                Workspace& space) const {
  if (n_ <= kTrialOrder) {
    double* trial = space.doubles(0, n_ * n_);
    std::copy_n(x, n_ * n_, trial);
    serial_add(n_ * n_, limit, direction, trial);
    if (cholesky(n_, trial)) return limit;
  }
  const double lowest = lowest_relative_eigenvalue(direction, tolerance, 1 / limit);
  return limit * lowest < -1 ? -1 / lowest : limit;
}

}  // namespace krysdp::linalg::semidefinite
