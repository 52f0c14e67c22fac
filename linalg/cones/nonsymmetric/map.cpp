#include "linalg/cones/nonsymmetric/map.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/runtime/work.hpp"

namespace krysdp::linalg::nonsymmetric {

void Map::linearise(Symmetrisation /*kind*/, const BlockPair& point, Workspace& /*space*/) {
  // On the central path, δu and δv vanish and H is μ F″(u).
  constexpr double kCentral = 1e-8;
  u_ = triple(dual_ ? point.s : point.x);
  const Triple v = triple(dual_ ? point.x : point.s);
  const Triple v_shadow = geometry_.shadow(u_);
  const Triple u_shadow = geometry_.dual_shadow(v);
  s_shadow_ = dual_ ? v_shadow : u_shadow;
  const double mu = inner(u_, v) / 3;
  Root h = geometry_.hessian(u_);
  inverse_hessian_ = h.inverse();
  const Triple du = u_ - mu * u_shadow;
  const Triple dv = v - mu * v_shadow;
  const Triple z = cross(u_, du);
  double squares = 0;
  for (const Triple& term : inverse_hessian_) squares += std::pow(inner(term, z), 2);
  if (inner(du, dv) > kCentral * mu && squares > 0) {
    h = {{1 / std::sqrt(3 * mu) * v, 1 / std::sqrt(inner(du, dv)) * dv, std::sqrt(mu / squares) * z}};
    // The inverse has the same form, and this one keeps D(S) = X to rounding.
    const Triple r = cross(v, dv);
    d_ = dual_
             ? h
             : Root{{1 / std::sqrt(3 * mu) * u_, 1 / std::sqrt(inner(du, dv)) * du, 1 / inner(r, h[2]) * r}};
    return;
  }
  for (std::size_t k = 0; k < 3; ++k)
    d_[k] = dual_ ? std::sqrt(mu) * h[k] : 1 / std::sqrt(mu) * inverse_hessian_[k];
}

void Map::assign(const double* w) {
  d_ = {};
  for (std::size_t k = 0; k < 3; ++k) d_[k][k] = w[k];
}

// A triangular root has six numbers.
void Map::save(double* numbers) const {
  Root triangle{};
  for (const Triple& term : d_) triangle.add(term);
  for (std::size_t k = 0; k < 3; ++k)
    numbers = std::copy(triangle[k].begin() + k, triangle[k].end(), numbers);
}

void Map::load(const double* numbers) {
  d_ = {};
  for (std::size_t k = 0; k < 3; numbers += 3 - k++) std::copy_n(numbers, 3 - k, d_[k].begin() + k);
}

void Map::assign_commutator(const BlockMap& reference, const BlockMap& d, Workspace& /*space*/) {
  d_ = of(d).inverse();
  for (Triple& term : d_) term = of(reference).times(term);
}

// The corrector is ½ F‴(u)[Δu, F″(u)⁻¹ Δv], in the equation Δv + H Δu = σ μ ṽ − v + corrector.
void Map::centre(double mu, const BlockDirection& direction, double* out, Workspace& /*space*/) const {
  const auto [dx, ds, is_affine] = direction;
  Triple result = mu * s_shadow_;
  if (dx != nullptr) {
    const Triple corrector =
        0.5 * geometry_.third_derivative(u_, triple(dual_ ? ds : dx),
                                         inverse_hessian_.times(triple(dual_ ? dx : ds)));
    result = result + (dual_ ? corrector : d_.times(corrector));
  }
  std::ranges::copy(result, out);
}

void Map::scaling_point(double* w) const {
  for (std::size_t k = 0; k < 3; ++k)
    w[k] = std::sqrt(d_[0][k] * d_[0][k] + d_[1][k] * d_[1][k] + d_[2][k] * d_[2][k]);
}

void Map::apply(const double* v, double* out, Workspace& /*space*/) const {
  std::ranges::copy(d_.times(triple(v)), out);
}

double Map::work_on_support(Index /*support*/, bool /*precise*/) const {
  return 8 * work::kGather;
}

double Map::quadratic_form(const ConstraintPart& a) const {
  Triple v{};
  for (std::size_t k = 0; k < a.places.size(); ++k) v[a.support[a.places[k]].row] = a.values[k];
  double sum = 0;
  for (const Triple& term : d_) sum += inner(term, v) * inner(term, v);
  return sum;
}

double Map::magnitude(const ConstraintPart& a) const {
  Triple w{};
  scaling_point(w.data());
  double sum = 0;
  for (std::size_t k = 0; k < a.places.size(); ++k)
    sum += std::pow(a.values[k] * w[a.support[a.places[k]].row], 2);
  return sum;
}

void Map::expand(double* diagonal, double* weights, double* vectors, Index stride) const {
  std::fill_n(diagonal, 3, 0.0);
  std::fill_n(weights, 3, 1.0);
  for (Index k = 0; k < 3; ++k) std::ranges::copy(d_[k], vectors + k * stride);
}

}  // namespace krysdp::linalg::nonsymmetric
