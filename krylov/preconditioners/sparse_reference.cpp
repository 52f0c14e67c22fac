#include "krylov/preconditioners/sparse_reference.hpp"

#include <algorithm>
#include <utility>

#include "linalg/dense/dense.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::krylov {

using linalg::Index;
namespace work = linalg::work;

SparseReference::SparseReference(const linalg::ConstraintMap& constraints, std::unique_ptr<Gram> gram)
    : constraints_(constraints),
      gram_(std::move(gram)),
      split_(constraints),
      map_(constraints.layout()),
      t_(constraints.layout().size()),
      spare_(constraints.count()) {}

void SparseReference::prepare(const linalg::ScalingMap& map, Index allowed, bool same_map,
                              const linalg::Poll& poll) {
  decomposed_ &= same_map;
  if (allowed > 0 && !std::exchange(decomposed_, true)) split_.decompose(map);
  split_.split_entrywise(map, allowed < least_order() ? 0 : allowed, t_);
  map_.assign(split_.w0());
  gram_->prepare(t_);
  const auto fill = [&] {
    gram_->add_inverse_congruence(split_.b().sparse(), k_.data(), poll);
    split_.add_inverse_weights(k_.data());
  };
  factor_shifted(order(), k_, fill, poll);
  u_.resize(order());
}

Index SparseReference::least_order() const {
  constexpr double kLeastGain = 30;
  return decomposed_ ? split_.order_to_gain(kLeastGain) : 0;
}

void SparseReference::apply(linalg::View r, linalg::Span z) {
  std::ranges::copy(r, z.begin());
  gram_->solve(z);
  if (order() == 0) return;
  split_.b().multiply_transposed(z, u_);
  linalg::solve_with_factor(order(), k_.data(), u_.data());
  split_.b().multiply(u_, spare_);
  gram_->solve(spare_);
  linalg::add(-1, spare_, z);
}

double SparseReference::work() const {
  const auto k = static_cast<double>(order());
  return (order() > 0 ? 2 : 1) * gram_->cost().solve + 3 * work::kStream * k * k + 2 * split_.b().work();
}

double SparseReference::setup_work(Index order) const {
  const linalg::BlockLayout& layout = constraints_.layout();
  if (order == 0) return gram_->cost().setup;
  const auto k = static_cast<double>(order);
  double rows = 0;
  for (const linalg::Block& block : layout.blocks()) rows += static_cast<double>(block.stride);
  const double entries = 2 * static_cast<double>(constraints_.by_constraint().nonzeros()) * k / rows;  // of B
  return gram_->cost().setup + (work::kEigenProducts + 1) * layout.product_work() + work::cholesky(k) +
         k * (gram_->cost().solve / 4 + 2 * work::kSparseFlop * entries) + 6 * work::kGather * entries;
}

}  // namespace krysdp::krylov
