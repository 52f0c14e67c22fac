#include "core/engines/factored/lagrangian.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "linalg/dense/tall.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::core::factored {
namespace {

// Both triangles, with the diagonal.
linalg::SparseMatrix slack_pattern(const Structure& structure, const Manifold& manifold,
                                   const linalg::Poll& poll) {
  const Index n = structure.rows();
  const auto for_places = [&](const auto& visit) {
    const auto both = [&](const Term& term) {
      if (term.row == term.column) return;
      visit(term.row, term.column);
      visit(term.column, term.row);
    };
    for (Index i = 0; i < n; ++i) visit(i, i);
    std::ranges::for_each(structure.cost, both);
    std::ranges::for_each(structure.generals.terms, both);
    for (const auto& [term, index] : manifold.places()) both(term);
    poll();
  };
  std::vector<Index> starts(n + 1);
  for_places([&](Index, Index column) { ++starts[column]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<std::int32_t> rows(starts.back());
  for_places([&](Index row, Index column) { rows[--starts[column]] = static_cast<std::int32_t>(row); });
  linalg::for_ranges(n, starts.back(), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) std::sort(rows.begin() + starts[j], rows.begin() + starts[j + 1]);
  });
  poll();
  linalg::SparseMatrix pattern(n, n, starts.back());
  for (Index j = 0; j < n; ++j) {
    pattern.starts()[j + 1] = std::unique_copy(rows.begin() + starts[j], rows.begin() + starts[j + 1],
                                               pattern.rows() + pattern.begin(j)) -
                              pattern.rows();
  }
  std::fill_n(pattern.values(), pattern.nonzeros(), 0.0);
  return pattern;
}

}  // namespace

Lagrangian::Lagrangian(const Structure& structure, const linalg::Poll& poll)
    : structure_(structure),
      manifold_(structure),
      s_(slack_pattern(structure, manifold_, poll)),
      generals_(structure.generals, s_, poll),
      h_(structure.generals.rhs.size()),
      y_(h_),
      dh_(h_) {
  for (const Term& term : structure.cost) add_to_slack(term, 1);
  cost_.assign(s_.values(), s_.values() + s_.nonzeros());
}

void Lagrangian::add_to_slack(const Term& term, double factor) {
  s_.values()[s_.place(term.row, term.column)] += factor * term.value;
  if (term.row != term.column) s_.values()[s_.place(term.column, term.row)] += factor * term.value;
}

// out += scale Aᵀ(factors) Q.
void Lagrangian::add_adjoint(View factors, double scale, Span out) const {
  if (!factors.empty()) linalg::add_product_tall(s_, generals_.adjoint(scale, factors), width_, q_, out);
}

// It leaves out the products of two terms of one constraint.
Vector Lagrangian::penalty_diagonal() const {
  Vector squares(q_.size());
  Vector result(q_.size());
  std::ranges::transform(q_, squares.begin(), [&](double value) { return 2 * rho_ * value * value; });
  if (!y_.empty()) linalg::add_product_tall(s_, generals_.squares(), width_, squares, result);
  return result;
}

Vector Lagrangian::kernel_products(View v) const {
  Vector result(structure_.kernels.size() * width_);
  for (std::size_t k = 0; k < structure_.kernels.size(); ++k) {
    for (const auto& [i, value] : structure_.kernels[k].vector)
      linalg::serial_add(width_, value, &v[i * width_], &result[k * width_]);
  }
  return result;
}

void Lagrangian::add_kernels(View rows, double scale, Span out) const {
  for (std::size_t k = 0; k < structure_.kernels.size(); ++k) {
    for (const auto& [i, value] : structure_.kernels[k].vector)
      linalg::serial_add(width_, scale * value, &rows[k * width_], &out[i * width_]);
  }
}

void Lagrangian::move_to(Vector q, Index width, View rotation) {
  Vector nu(structure_.kernels.size() * width);
  for (Index k = 0; k < std::ssize(nu_) && !rotation.empty(); ++k) {
    linalg::serial_add(width, nu_[k], &rotation[k % width_ * width], &nu[k / width_ * width]);
  }
  if (!rotation.empty() || width != width_) nu_ = std::move(nu);
  width_ = width;
  q_ = std::move(q);
  manifold_.retract(width, q_);
  gradient_.resize(q_.size());
  if (rho_ == 0 && !y_.empty()) {
    // The penalty begins a little softer than C.
    std::ranges::fill(gradient_, 0.0);
    add_adjoint(Vector(y_.size(), 1.0), 1, gradient_);
    rho_ = 0.3 * static_cast<double>(y_.size()) / (linalg::dot(gradient_, gradient_) + 1e-100);
  }
  evaluate();
}

void Lagrangian::evaluate() {
  generals_.apply(width_, q_, q_, h_);
  linalg::add(-1, structure_.generals.rhs, h_);
  estimate_.resize(y_.size());
  linalg::combine(1, y_, rho_, h_, estimate_);
  const Span values(s_.values(), cost_.size());
  const View penalty = h_.empty() ? View() : generals_.adjoint(rho_, h_);
  if (h_.empty()) std::ranges::copy(cost_, values.begin());
  if (!h_.empty()) linalg::combine(1, cost_, 1, penalty, values);
  w_ = kernel_products(q_);
  if (!h_.empty() || !w_.empty()) {
    std::ranges::fill(gradient_, 0.0);
    if (!h_.empty()) linalg::add_product_tall(s_, penalty, width_, q_, gradient_);
    add_kernels(w_, sigma_, gradient_);
    manifold_.project(width_, q_, gradient_);
    pull_ = linalg::norm(gradient_);
  }
  linalg::multiply_tall(s_, width_, q_, gradient_);
  add_kernels(nu_, 1, gradient_);
  add_kernels(w_, sigma_, gradient_);
  lambda_ = manifold_.multipliers(width_, q_, gradient_);
  manifold_.project(width_, q_, gradient_);
  for (const auto& [term, index] : manifold_.places()) add_to_slack(term, -lambda_[index]);
}

// Λ•Q Qᵀ is the same all over the manifold, so S can stand for C + Aᵀŷ.
double Lagrangian::change_to(View q) const {
  Vector sum(q.size());
  Vector step(q.size());
  Vector image(q.size());
  linalg::combine(1, q, 1, q_, sum);
  linalg::combine(1, q, -1, q_, step);
  linalg::multiply_tall(s_, width_, sum, image);
  generals_.apply(width_, sum, step, dh_);
  const Vector dw = kernel_products(step);
  return 0.5 * linalg::dot(image, step) + 0.25 * rho_ * linalg::dot(dh_, dh_) + linalg::dot(nu_, dw) +
         sigma_ * (linalg::dot(w_, dw) + 0.5 * linalg::dot(dw, dw));
}

void Lagrangian::update_multipliers() {
  constexpr double kWantedGain = 4;
  y_ = estimate_;
  if (!h_.empty()) linalg::add(1, generals_.adjoint(rho_, h_), cost_);
  linalg::add(sigma_, w_, nu_);
  const double violation = std::hypot(linalg::norm(h_), linalg::norm(w_));
  if (kWantedGain * violation > std::exchange(last_violation_, violation)) {
    rho_ *= 2;
    sigma_ *= 2;
  }
  evaluate();
}

void Lagrangian::apply(View v, Span out) {
  if (generals_.is_entrywise()) {
    linalg::multiply_with_pairs(s_, 2 * rho_, generals_.squares(), width_, q_, v, storage_, out);
  } else {
    linalg::multiply_tall(s_, width_, v, out);
    generals_.apply(width_, q_, v, dh_);
    add_adjoint(dh_, 2 * rho_, out);
  }
  if (!nu_.empty()) add_kernels(kernel_products(v), sigma_, out);
  manifold_.project(width_, q_, out);
}

double Lagrangian::work() const {
  return static_cast<double>(width_) * column_work(structure_);
}

double column_work(const Structure& structure) {
  constexpr double kPasses = 6;
  const auto entries = static_cast<double>(2 * structure.cost.size() + 8 * structure.generals.terms.size());
  return 2 * linalg::work::kSparseFlop * entries +
         kPasses * linalg::work::kStream * static_cast<double>(structure.rows());
}

}  // namespace krysdp::core::factored
