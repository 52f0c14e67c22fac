#include "krylov/low_rank.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "krylov/jacobi.hpp"
#include "linalg/dense.hpp"
#include "linalg/schur_assembler.hpp"
#include "linalg/work.hpp"

namespace krysdp::krylov {

using linalg::Block;
using linalg::Index;
using linalg::Vector;

namespace {

// An eigenvalue belongs in U if it is this many times its block's median.
constexpr double kOutlier = 10;
// A row belongs in the core if the full blocks give this share of its diagonal entry.
constexpr double kCoreShare = 1e-3;
// Relative shifts of the diagonals of K and T, tried in turn. K is singular to rounding along the directions
// that B annihilates, so the first is not zero.
constexpr std::array kShifts{1e-14, 1e-11, 1e-8, 1e-4, 1.0};

template <class Factor>
void factor_with_shifts(const Factor& factor) {
  if (std::ranges::none_of(kShifts, factor)) {
    throw linalg::NumericalError("the low-rank preconditioner cannot be factored");
  }
}

bool shifted_cholesky(Index n, double shift, Vector& matrix, const linalg::Poll& poll) {
  for (Index i = 0; i < n; ++i) matrix[i * (n + 1)] *= 1 + shift;
  return linalg::cholesky(n, matrix.data(), poll);
}

}  // namespace

LowRankPreconditioner::LowRankPreconditioner(const linalg::ConstraintMap& constraints)
    : constraints_(constraints),
      eigenvectors_(constraints.layout().size()),
      eigenvalues_(constraints.layout().order()),
      w0_(eigenvectors_.size()),
      z_inverse_(eigenvectors_.size()),
      parts_(constraints.layout().count()),
      inverse_(constraints.count()),
      spare_(constraints.count()) {}

void LowRankPreconditioner::prepare(const linalg::ScalingMap& map, Size allowed, const linalg::Poll& poll) {
  decompose(map);
  choose_ranks(allowed.low_rank);
  split_scaling();
  form_tall_factor();
  choose_core(map, allowed.core);
  factor_with_shifts([&](double shift) { return factor_low_rank(shift, poll); });
  factor_with_shifts([&](double shift) { return factor_core(shift, poll); });
  u_.resize(low_rank_order_);
  core_values_.resize(core_.size());
}

// Where P and Q differ, their mean stands in for W. Near the central path all three agree.
void LowRankPreconditioner::decompose(const linalg::ScalingMap& map) {
  linalg::combine(0.5 / map.balance, map.left, 0.5 * map.balance, map.right, w0_);
  eigenvectors_ = w0_;
  constraints_.layout().for_each([&](Index b, int) {
    const auto [n, diagonal, offset, first] = constraints_.layout()[b];
    if (diagonal) {
      for (Index i = offset; i < offset + n; ++i) w0_[i] = std::sqrt(map.left[i] * map.right[i]);
      return;
    }
    double* w = &eigenvalues_[first];
    linalg::eigen(n, &eigenvectors_[offset], w, true);
    for (Index i = 0; i < n; ++i) w[i] = std::max(w[i], 1e-16 * w[n - 1]);
  });
}

void LowRankPreconditioner::choose_ranks(Index allowed) {
  std::vector<std::pair<double, Index>> outliers;
  for (Index b = 0; b < std::ssize(parts_); ++b) {
    const Block& block = constraints_.layout()[b];
    parts_[b].rank = 0;
    if (block.diagonal) continue;
    const double* w = &eigenvalues_[block.first];
    const double median = w[(block.order - 1) / 2];
    for (Index i = block.order - 1; w[i] > kOutlier * median; --i) outliers.emplace_back(w[i] / median, b);
  }
  std::ranges::sort(outliers, std::greater{});
  for (const auto& [size, b] : outliers) {
    allowed -= constraints_.layout()[b].order;
    if (allowed < 0) break;
    ++parts_[b].rank;
  }
  low_rank_order_ = 0;
  for (Index b = 0; b < std::ssize(parts_); ++b) {
    parts_[b].offset = low_rank_order_;
    low_rank_order_ += parts_[b].rank * constraints_.layout()[b].order;
  }
}

// W₀ has W's eigenvectors, with the k largest eigenvalues cut down to the median.
void LowRankPreconditioner::split_scaling() {
  constraints_.layout().for_each([&](Index b, int) {
    const auto [n, diagonal, offset, first] = constraints_.layout()[b];
    BlockPart& part = parts_[b];
    if (part.rank == 0) return;
    const double* q = &eigenvectors_[offset];
    const double* w = &eigenvalues_[first];
    const auto kept = [&, n = n](Index j) { return j < n - part.rank ? w[j] : w[(n - 1) / 2]; };
    part.u.resize(n * part.rank);
    for (Index r = 0; r < part.rank; ++r) {
      const Index j = n - 1 - r;
      for (Index i = 0; i < n; ++i) part.u[i * part.rank + r] = q[i + j * n] * std::sqrt(w[j] - kept(j));
    }
    Vector scaled(n * n);
    for (const bool inverse : {false, true}) {
      for (Index j = 0; j < n; ++j) {
        const double value = inverse ? 1 / (w[j] + kept(j)) : kept(j);
        for (Index i = 0; i < n; ++i) scaled[i + j * n] = value * q[i + j * n];
      }
      linalg::multiply_symmetric(n, n, linalg::plain<double>(scaled.data(), n), linalg::transposed(q, n),
                                 &(inverse ? z_inverse_ : w0_)[offset]);
    }
  });
}

void LowRankPreconditioner::form_tall_factor() {
  const linalg::SparseMatrix& a = constraints_.by_constraint();
  std::vector<linalg::Triplet> triplets;
  std::vector<Index> slot(low_rank_order_, -1);  // where a row of K last began in `triplets`
  for (Index i = 0; i < constraints_.count(); ++i) {
    const Index start = std::ssize(triplets);
    const auto add = [&](const BlockPart& part, Index row, Index column, double value) {
      const Index target = part.offset + row * part.rank;
      if (slot[target] < start) {
        slot[target] = std::ssize(triplets);
        for (Index r = 0; r < part.rank; ++r) triplets.push_back({target + r, i, 0});
      }
      for (Index r = 0; r < part.rank; ++r) {
        triplets[slot[target] + r].value += value * part.u[column * part.rank + r];
      }
    };
    for (Index k = a.begin(i); k < a.end(i); ++k) {
      const linalg::Position p = constraints_.support()[a.rows()[k]];
      if (parts_[p.block].rank == 0) continue;
      add(parts_[p.block], p.row, p.column, a.values()[k] / p.weight());
      if (p.row != p.column) add(parts_[p.block], p.column, p.row, a.values()[k] / p.weight());
    }
  }
  b_rows_ = linalg::SparseMatrix(low_rank_order_, constraints_.count(), triplets);
  b_columns_ = b_rows_.transpose();
}

void LowRankPreconditioner::choose_core(const linalg::ScalingMap& map, Index allowed) {
  // A row outside the core is divided by Δ, which must not be smaller than this share of its entry in M.
  constexpr double kStableShare = 1e-12;
  const SchurDiagonal rest = schur_diagonal(constraints_, w0_, w0_);
  const SchurDiagonal whole = schur_diagonal(constraints_, map.left, map.right);
  Vector share(constraints_.count());
  core_.clear();
  for (Index i = 0; i < constraints_.count(); ++i) {
    const double delta = rest.full_blocks[i] + rest.diagonal_blocks[i];
    inverse_[i] = delta > 0 ? 1 / std::max(delta, kStableShare * whole.full_blocks[i]) : 1;
    share[i] = rest.diagonal_blocks[i] > 0 ? rest.full_blocks[i] / rest.diagonal_blocks[i]
                                           : whole.full_blocks[i] * inverse_[i];
    if (share[i] > kCoreShare) core_.push_back(i);
  }
  std::ranges::stable_sort(core_, {}, [&](Index i) { return -share[i]; });
  core_.resize(std::min(allowed, std::ssize(core_)));
  for (const Index i : core_) inverse_[i] = 0;
  // The order that makes T cheapest to form.
  std::ranges::stable_sort(core_, std::greater{}, [&](Index i) {
    const Index* rows = b_rows_.rows();
    return std::accumulate(rows + b_rows_.begin(i), rows + b_rows_.end(i), low_rank_order_, std::ranges::min);
  });
}

bool LowRankPreconditioner::factor_low_rank(double shift, const linalg::Poll& poll) {
  const Index order = low_rank_order_;
  if (order == 0) return true;
  k_.assign(order * order, 0.0);
  linalg::for_tasks(order, true, [&](Index column, int) {
    double* out = &k_[column * order];
    for (Index k = b_columns_.begin(column); k < b_columns_.end(column); ++k) {
      const Index i = b_columns_.rows()[k];
      const double factor = b_columns_.values()[k] * inverse_[i];
      for (Index e = b_rows_.begin(i); e < b_rows_.end(i); ++e) {
        out[b_rows_.rows()[e]] += factor * b_rows_.values()[e];
      }
    }
  });
  for (Index b = 0; b < std::ssize(parts_); ++b) {
    const Block& block = constraints_.layout()[b];
    const Index rank = parts_[b].rank;
    for (Index column = 0; column < block.order * rank; ++column) {
      double* out = &k_[(parts_[b].offset + column) * order + parts_[b].offset + column % rank];
      for (Index i = 0; i < block.order; ++i) out[i * rank] += z_inverse_[block.at(i, column / rank)];
    }
  }
  return shifted_cholesky(order, shift, k_, poll);
}

bool LowRankPreconditioner::factor_core(double shift, const linalg::Poll& poll) {
  const Index size = std::ssize(core_);
  if (size == 0) return true;
  const linalg::ConstraintMap rows = constraints_.select(core_);
  const linalg::SchurAssembler assembler(rows);
  linalg::ScalingMap rest(rows.layout());
  rest.left = rest.right = w0_;
  t_.resize(size * size);
  assembler.assemble(rest, t_.data(), poll);
  const std::vector<Index> unordered = core_;
  for (Index k = 0; k < size; ++k) core_[k] = unordered[assembler.order()[k]];
  b_core_ = b_rows_.select_columns(core_);
  if (low_rank_order_ > 0) {
    Vector image(low_rank_order_ * size);
    for (Index j = 0; j < size; ++j) {
      for (Index k = b_core_.begin(j); k < b_core_.end(j); ++k) {
        image[b_core_.rows()[k] + j * low_rank_order_] = b_core_.values()[k];
      }
    }
    linalg::add_inverse_congruence(low_rank_order_, k_.data(), size, image.data(), t_.data(), poll);
  }
  return shifted_cholesky(size, shift, t_, poll);
}

// u = K⁻¹ B_oᵀ Δ⁻¹ r;  z_c = T⁻¹ (r_c − B_c u);  u = K⁻¹ Bᵀ (Δ⁻¹ r, z_c);  z_o = Δ⁻¹ (r − B_o u).
void LowRankPreconditioner::apply(linalg::View r, linalg::Span z) {
  const auto solve_low_rank = [&] {
    if (low_rank_order_ == 0) return;
    b_columns_.multiply_transposed(z, u_);
    linalg::solve_with_factor(low_rank_order_, k_.data(), u_.data());
  };
  for (std::size_t i = 0; i < z.size(); ++i) z[i] = inverse_[i] * r[i];
  solve_low_rank();
  if (!core_.empty()) {
    b_core_.multiply_transposed(u_, core_values_);
    for (std::size_t k = 0; k < core_.size(); ++k) core_values_[k] = r[core_[k]] - core_values_[k];
    linalg::solve_with_factor(std::ssize(core_), t_.data(), core_values_.data());
    for (std::size_t k = 0; k < core_.size(); ++k) z[core_[k]] = core_values_[k];
    solve_low_rank();
  }
  b_rows_.multiply_transposed(u_, spare_);
  for (std::size_t i = 0; i < z.size(); ++i) z[i] -= inverse_[i] * spare_[i];
}

double LowRankPreconditioner::work() const {
  const auto k = static_cast<double>(low_rank_order_);
  const auto c = static_cast<double>(core_.size());
  return 3 * linalg::work::kStream * (2 * k * k + c * c) +
         3 * linalg::work::kGather * static_cast<double>(b_rows_.nonzeros());
}

double LowRankPreconditioner::setup_work(Size size) const {
  const auto k = static_cast<double>(size.low_rank);
  const auto c = static_cast<double>(size.core);
  return (linalg::work::kEigenProducts + 2) * constraints_.layout().product_work() +
         linalg::work::cholesky(k) + linalg::work::cholesky(c) + k * c * (k + c) +
         4 * linalg::work::kGather * (c * c + k * k);
}

double LowRankPreconditioner::bytes(Size size) {
  const auto k = static_cast<double>(size.low_rank);
  const auto c = static_cast<double>(size.core);
  return sizeof(double) * (k * k + k * c + c * c);
}

}  // namespace krysdp::krylov
