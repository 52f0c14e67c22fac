#include "core/factored/lagrangian.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "linalg/tall.hpp"
#include "linalg/work.hpp"

namespace krysdp::core::factored {

void Lagrangian::Preconditioner::apply(View r, Span z) {
  linalg::scale_tall(weights, std::ssize(r) / std::ssize(weights), r, z);
}

double Lagrangian::Preconditioner::work() const {
  return 0;  // the Hessian counts all the passes of a step
}

Lagrangian::Lagrangian(const Structure& structure)
    : structure_(structure), manifold_(structure), y_(structure.generals.size()) {
  std::vector<linalg::Triplet> places;
  const auto note = [&](const Term& term) {
    places.insert(places.end(), {{term.row, term.column, 0}, {term.column, term.row, 0}});
  };
  for (Index i = 0; i < structure.rows(); ++i) places.push_back({i, i, 0});
  std::ranges::for_each(structure.cost, note);
  for (const General& general : structure.generals) std::ranges::for_each(general.terms, note);
  for (const auto& [term, index] : manifold_.places()) note(term);
  s_ = linalg::SparseMatrix::of_places(structure.rows(), std::move(places));
  for (const Term& term : structure.cost) add_to_slack(term, 1);
  cost_.assign(s_.values(), s_.values() + s_.nonzeros());
}

void Lagrangian::add_to_slack(const Term& term, double factor) {
  s_.values()[s_.place(term.row, term.column)] += factor * term.value;
  if (term.row != term.column) s_.values()[s_.place(term.column, term.row)] += factor * term.value;
}

// A(sym(a bᵀ)).
Vector Lagrangian::constrained(View a, View b) const {
  const Index r = width_;
  Vector result(y_.size());
  linalg::for_tasks(std::ssize(result), r * std::ssize(result) > 512, [&](Index k, int) {
    double sum = 0;
    for (const auto [i, j, value] : structure_.generals[k].terms) {
      sum += value * linalg::serial_dot(r, &a[i * r], &b[j * r]);
      if (i != j) sum += value * linalg::serial_dot(r, &a[j * r], &b[i * r]);
    }
    result[k] = sum;
  });
  return result;
}

// out += scale Aᵀ(factors) Q.
void Lagrangian::add_adjoint(View factors, double scale, Span out) const {
  const Index r = width_;
  for (std::size_t k = 0; k < factors.size(); ++k) {
    for (const auto [i, j, value] : structure_.generals[k].terms) {
      linalg::serial_add(r, scale * factors[k] * value, &q_[j * r], &out[i * r]);
      if (i != j) linalg::serial_add(r, scale * factors[k] * value, &q_[i * r], &out[j * r]);
    }
  }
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
    // The penalty begins about as stiff as C.
    std::ranges::fill(gradient_, 0.0);
    add_adjoint(Vector(y_.size(), 1.0), 1, gradient_);
    rho_ = static_cast<double>(y_.size()) / (linalg::dot(gradient_, gradient_) + 1e-100);
  }
  evaluate();
}

void Lagrangian::evaluate() {
  h_ = constrained(q_, q_);
  estimate_ = y_;
  std::ranges::copy(cost_, s_.values());
  for (std::size_t k = 0; k < y_.size(); ++k) {
    h_[k] -= structure_.generals[k].rhs;
    estimate_[k] += rho_ * h_[k];
    for (const Term& term : structure_.generals[k].terms) add_to_slack(term, estimate_[k]);
  }
  w_ = kernel_products(q_);
  if (!h_.empty() || !w_.empty()) {
    std::ranges::fill(gradient_, 0.0);
    add_adjoint(h_, rho_, gradient_);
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
  choose_weights();
}

void Lagrangian::choose_weights() {
  constexpr double kFloor = 0.05;  // of the mean
  Vector& weights = preconditioner.weights;
  weights.resize(structure_.rows());
  for (Index i = 0; i < structure_.rows(); ++i) {
    weights[i] = std::abs(s_.values()[s_.place(i, i)]);
  }
  const double least =
      kFloor * std::accumulate(weights.begin(), weights.end(), 0.0) / static_cast<double>(weights.size()) +
      1e-6;
  for (const Patch& patch : structure_.patches) {
    double sum = 0;
    for (const Index i : patch.rows) sum += weights[i];
    for (const Index i : patch.rows) weights[i] = sum / static_cast<double>(patch.rows.size());
  }
  for (double& weight : weights) weight = 1 / std::max(weight, least);
}

// Λ•Q Qᵀ is the same all over the manifold, so S can stand for C + Aᵀŷ.
double Lagrangian::change_to(View q) const {
  Vector sum(q.size());
  Vector step(q.size());
  Vector image(q.size());
  linalg::combine(1, q, 1, q_, sum);
  linalg::combine(1, q, -1, q_, step);
  linalg::multiply_tall(s_, width_, sum, image);
  const Vector dh = constrained(sum, step);
  const Vector dw = kernel_products(step);
  return 0.5 * linalg::dot(image, step) + 0.25 * rho_ * linalg::dot(dh, dh) + linalg::dot(nu_, dw) +
         sigma_ * (linalg::dot(w_, dw) + 0.5 * linalg::dot(dw, dw));
}

void Lagrangian::update_multipliers() {
  constexpr double kWantedGain = 4;
  y_ = estimate_;
  linalg::add(sigma_, w_, nu_);
  const double violation = std::hypot(linalg::norm(h_), linalg::norm(w_));
  if (kWantedGain * violation > std::exchange(last_violation_, violation)) {
    rho_ *= 2;
    sigma_ *= 2;
  }
  evaluate();
}

void Lagrangian::apply(View v, Span out) {
  linalg::multiply_tall(s_, width_, v, out);
  if (!y_.empty()) add_adjoint(constrained(q_, v), 2 * rho_, out);
  if (!nu_.empty()) add_kernels(kernel_products(v), sigma_, out);
  manifold_.project(width_, q_, out);
}

double Lagrangian::work() const {
  constexpr double kPasses = 6;
  double terms = 0;
  for (const General& general : structure_.generals) terms += static_cast<double>(general.terms.size());
  return static_cast<double>(width_) *
         (2 * linalg::work::kSparseFlop * (static_cast<double>(s_.nonzeros()) + 16 * terms) +
          kPasses * linalg::work::kStream * static_cast<double>(structure_.rows()));
}

}  // namespace krysdp::core::factored
