#include "krylov/preconditioners/low_rank.hpp"

#include <algorithm>

#include "linalg/dense/dense.hpp"
#include "linalg/runtime/work.hpp"
#include "linalg/schur/schur_assembler.hpp"

namespace krysdp::krylov {

using linalg::Index;
using linalg::Vector;

LowRankPreconditioner::LowRankPreconditioner(const linalg::ConstraintMap& constraints)
    : constraints_(constraints),
      split_(constraints),
      rest_(constraints.layout()),
      inverse_(constraints.count()),
      spare_(constraints.count()) {}

void LowRankPreconditioner::decompose(const linalg::ScalingMap& map) {
  map_ = &map;
  split_.decompose(map);
}

void LowRankPreconditioner::factor(Size allowed, const linalg::Poll& poll) {
  split_.split(allowed.low_rank);
  rest_.assign(split_.w0());
  choose_core(allowed.core);
  factor_shifted(
      split_.order(), k_, [&] { form_low_rank(); }, poll);
  factor_shifted(
      std::ssize(core_), t_, [&] { form_core(poll); }, poll);
  u_.resize(split_.order());
  core_values_.resize(core_.size());
}

void LowRankPreconditioner::choose_core(Index allowed) {
  // A row belongs in the core if the blocks that couple rows give this share of its diagonal entry.
  constexpr double kCoreShare = 1e-3;
  // A row outside the core is divided by Δ, which must not be smaller than this share of its entry in M.
  constexpr double kStableShare = 1e-12;
  const linalg::SchurDiagonal rest = linalg::schur_diagonal(constraints_, rest_);
  const linalg::SchurDiagonal whole = linalg::schur_diagonal(constraints_, *map_);
  Vector share(constraints_.count());
  core_.clear();
  for (Index i = 0; i < constraints_.count(); ++i) {
    const double delta = rest.coupled[i] + rest.separable[i];
    inverse_[i] = delta > 0 ? 1 / std::max(delta, kStableShare * whole.coupled[i]) : 1;
    share[i] = rest.separable[i] > 0 ? rest.coupled[i] / rest.separable[i] : whole.coupled[i] * inverse_[i];
    if (share[i] > kCoreShare) core_.push_back(i);
  }
  std::ranges::stable_sort(core_, {}, [&](Index i) { return -share[i]; });
  core_.resize(std::min<Index>(allowed, std::ssize(core_)));
  for (const Index i : core_) inverse_[i] = 0;
  // The order that makes T cheapest to form.
  std::ranges::stable_sort(core_, std::greater{}, [&](Index i) { return split_.b().first_column(i); });
}

void LowRankPreconditioner::form_low_rank() {
  split_.b().add_gram(inverse_, k_.data());
  split_.add_inverse_weights(k_.data());
}

void LowRankPreconditioner::form_core(const linalg::Poll& poll) {
  const Index size = std::ssize(core_);
  const Index order = split_.order();
  const linalg::ConstraintMap rows = constraints_.select(core_);
  const linalg::SchurAssembler assembler(rows);
  assembler.assemble(rest_, t_.data(), poll);
  const std::vector<Index> unordered = core_;
  for (Index k = 0; k < size; ++k) core_[k] = unordered[assembler.order()[k]];
  b_core_ = split_.b().rows(core_);
  if (order == 0) return;
  Vector image(order * size);
  for (Index j = 0; j < size; ++j) {
    for (Index k = b_core_.begin(j); k < b_core_.end(j); ++k)
      image[b_core_.rows()[k] + j * order] = b_core_.values()[k];
  }
  linalg::add_inverse_congruence(order, k_.data(), size, image.data(), t_.data(), poll);
}

// u = K⁻¹ B_oᵀ Δ⁻¹ r;  z_c = T⁻¹ (r_c − B_c u);  u = K⁻¹ Bᵀ (Δ⁻¹ r, z_c);  z_o = Δ⁻¹ (r − B_o u).
void LowRankPreconditioner::apply(linalg::View r, linalg::Span z) {
  const auto solve_low_rank = [&] {
    if (split_.order() == 0) return;
    split_.b().multiply_transposed(z, u_);
    linalg::solve_with_factor(split_.order(), k_.data(), u_.data());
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
  split_.b().multiply(u_, spare_);
  for (std::size_t i = 0; i < z.size(); ++i) z[i] -= inverse_[i] * spare_[i];
}

double LowRankPreconditioner::work() const {
  const auto k = static_cast<double>(split_.order());
  const auto c = static_cast<double>(core_.size());
  return 3 * linalg::work::kStream * (2 * k * k + c * c) + 3 * split_.b().work();
}

double LowRankPreconditioner::setup_work(const linalg::ConstraintMap& a, Size size) {
  const auto k = static_cast<double>(size.low_rank);
  const auto c = static_cast<double>(size.core);
  const double dense = a.frames().empty() ? 0 : k * k * static_cast<double>(a.count()) + 4 * a.work();
  return dense + (linalg::work::kEigenProducts + 2) * a.layout().product_work() + linalg::work::cholesky(k) +
         linalg::work::cholesky(c) + k * c * (k + c) + 4 * linalg::work::kGather * (c * c + k * k);
}

double LowRankPreconditioner::bytes(const linalg::ConstraintMap& a, Size size) {
  const auto k = static_cast<double>(size.low_rank);
  const auto c = static_cast<double>(size.core);
  double dense = a.frames().empty() ? 0 : k * (static_cast<double>(a.count()) + 5 * c);
  for (const auto& [block, frame] : a.frames()) dense += static_cast<double>(frame.order() * frame.columns());
  return sizeof(double) * (dense + k * k + k * c + c * c);
}

}  // namespace krysdp::krylov
