#include "linalg/block_cholesky.hpp"

#include <algorithm>
#include <atomic>

#include "linalg/dense.hpp"
#include "linalg/lanczos.hpp"

namespace krysdp::linalg {
namespace {

// With more than this share of n² in L, a blocked solve with the sparse factor loses to the dense one.
constexpr double kSparseFill = 0.14;
// Up to this order a trial factorisation is much cheaper than a Lanczos run.
constexpr Index kTrialOrder = 48;

}  // namespace

BlockCholesky::BlockCholesky(const BlockLayout& layout)
    : layout_(layout),
      dense_(layout.size()),
      sparse_(layout.count()),
      direction_(layout.largest_full_order()) {}

void BlockCholesky::expect_pattern(View pattern) {
  for (Index b = 0; b < layout_.count(); ++b) {
    const Block& block = layout_[b];
    if (block.diagonal || block.order < PanelKernels::kSmallestOrder) continue;
    const double most = kSparseFill * static_cast<double>(block.size());
    std::vector<Triplet> lower;
    for (Index j = 0; j < block.order && static_cast<double>(lower.size()) <= most; ++j) {
      for (Index i = j; i < block.order; ++i) {
        if (i == j || pattern[block.at(i, j)] != 0) lower.push_back({i, j, 1});
      }
    }
    if (static_cast<double>(lower.size()) > most) continue;
    sparse_[b] = std::make_unique<SparseBlock>(SparseMatrix(block.order, block.order, lower));
    if (sparse_[b]->factor.nonzeros() > most) sparse_[b].reset();
  }
}

// False if the matrix has a nonzero outside the pattern.
bool BlockCholesky::SparseBlock::load(const double* matrix) const {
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

bool BlockCholesky::factor_block(Index block, const double* matrix) {
  const Block& shape = layout_[block];
  if (SparseBlock* sparse = sparse_[block].get()) {
    sparse->in_use = sparse->load(matrix);
    if (sparse->in_use) return sparse->factor.factor(sparse->lower);
  }
  double* target = dense_.data() + shape.offset;
  std::copy_n(matrix, shape.size(), target);
  if (!shape.diagonal) return cholesky(shape.order, target);
  return std::all_of(target, target + shape.order, [](double value) { return value > 0; });
}

bool BlockCholesky::factor(View matrix) {
  std::atomic<bool> definite = true;
  layout_.for_each([&](Index block, int) {
    if (definite && !factor_block(block, matrix.data() + layout_[block].offset)) definite = false;
  });
  return definite;
}

const SparseCholesky* BlockCholesky::sparse(Index block) const {
  return sparse_[block] && sparse_[block]->in_use ? &sparse_[block]->factor : nullptr;
}

void BlockCholesky::solve_from_right(Index block, double* b, PanelKernels& kernels) const {
  if (const SparseCholesky* factor = sparse(block)) {
    kernels.solve_from_right(*factor, b);
  } else {
    linalg::solve_from_right(layout_[block].order, dense(block), b);
  }
}

void BlockCholesky::invert(Index block, double* inverse, PanelKernels& kernels) const {
  const Index n = layout_[block].order;
  if (sparse(block) == nullptr) {
    invert_from_factor(n, dense(block), inverse);
    return;
  }
  std::fill_n(inverse, n * n, 0.0);
  for (Index i = 0; i < n; ++i) inverse[i * (n + 1)] = 1;
  solve_from_right(block, inverse, kernels);
  mirror_lower(n, inverse);
}

// The smallest eigenvalue of L⁻¹ D L⁻ᵀ.
double BlockCholesky::lowest_relative_eigenvalue(Index block, const double* direction, double tolerance,
                                                 double scale) const {
  const Index n = layout_[block].order;
  const SparseCholesky* factor = sparse(block);
  const bool thin = factor != nullptr && direction_.assign(n, direction);
  Vector work(n);
  const auto apply = [&](const double* x, double* y) {
    std::copy_n(x, n, work.data());
    if (factor == nullptr) {
      solve_triangular(n, dense(block), true, work.data());
      multiply_vector(n, direction, work.data(), y);
      solve_triangular(n, dense(block), false, y);
      return;
    }
    factor->backward(work.data());
    for (Index k = 0; k < n; ++k) y[factor->permutation()[k]] = work[k];
    if (thin) {
      direction_.multiply_transposed(n, y, work.data());
    } else {
      multiply_vector(n, direction, y, work.data());
    }
    for (Index k = 0; k < n; ++k) y[k] = work[factor->permutation()[k]];
    factor->forward(y);
  };
  return lowest_eigenvalue(n, apply, tolerance, scale);
}

double BlockCholesky::step_to_boundary(View matrix, View direction, double limit, double tolerance) const {
  double step = limit;
  Vector trial;
  for (Index b = 0; b < layout_.count(); ++b) {
    const Block& block = layout_[b];
    const double* x = matrix.data() + block.offset;
    const double* d = direction.data() + block.offset;
    if (block.diagonal) {
      for (Index i = 0; i < block.order; ++i) {
        if (x[i] + step * d[i] < 0) step = -x[i] / d[i];
      }
      continue;
    }
    if (block.order <= kTrialOrder) {
      trial.assign(x, x + block.size());
      serial_add(block.size(), step, d, trial.data());
      if (cholesky(block.order, trial.data())) continue;
    }
    const double lowest = lowest_relative_eigenvalue(b, d, tolerance, 1 / step);
    if (step * lowest < -1) step = -1 / lowest;
  }
  return step;
}

}  // namespace krysdp::linalg
