#include <algorithm>
#include <cmath>

#include "core/cones/cone.hpp"
#include "linalg/dense.hpp"

namespace krysdp::core {
namespace {

using linalg::plain;
using linalg::transposed;

// With X = L Lᵀ and Lᵀ S L = V Λ² Vᵀ, G = L V Λ^(−1/2).
void scale_nesterov_todd(ScalingData& data, Index block) {
  const auto [n, diagonal, offset, first] = data.map.layout()[block];
  const double* l = data.iterate->x_factor().dense(block);
  double* g = &data.g[offset];
  double* lambda = &data.lambda[first];
  std::copy_n(&data.iterate->point().s[offset], n * n, g);
  linalg::triangular_congruence(n, l, g);
  linalg::eigen(n, g, lambda, true);
  const double floor = 1e-8 * lambda[n - 1];  // only rounding can give less
  if (!(floor > 0)) throw linalg::NumericalError("X S has lost its positive eigenvalues to rounding");
  for (Index j = 0; j < n; ++j) {
    lambda[j] = std::sqrt(std::max(lambda[j], floor));
    const double factor = 1 / std::sqrt(lambda[j]);
    for (Index i = 0; i < n; ++i) g[i + j * n] *= factor;
  }
  linalg::multiply_triangular(n, l, g);
  linalg::multiply_symmetric(n, n, plain<double>(g, n), transposed<double>(g, n), &data.matrix[offset]);
}

// The affine direction has scaled ΔX = −Λ − ΔS, so T = −ΔS − 2 ΔS² / (λᵢ + λⱼ).
void centre_nesterov_todd(ScalingData& data, Index block, double* scratch, double mu, const Point* affine,
                          double* out) {
  const auto [n, diagonal, offset, first] = data.map.layout()[block];
  const double* g = &data.g[offset];
  const double* lambda = &data.lambda[first];
  if (affine == nullptr) {
    std::fill_n(out, n * n, 0.0);
  } else {
    linalg::congruence(n, transposed(g, n), &affine->s[offset], out, scratch);
    linalg::multiply_symmetric(n, n, plain<double>(out, n), plain<double>(out, n), scratch);
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) out[i + j * n] += 2 * scratch[i + j * n] / (lambda[i] + lambda[j]);
    }
  }
  for (Index i = 0; i < n; ++i) out[i * (n + 1)] += mu / lambda[i];
  linalg::congruence(n, plain(g, n), out, out, scratch);
}

class SemidefiniteCone final : public Cone {
  void scale(ScalingData& data, Index block, int /*thread*/) const override {
    if (data.kind == Symmetrisation::nesterov_todd) return scale_nesterov_todd(data, block);
    data.iterate->s_factor().invert(block, &data.matrix[data.map.layout()[block].offset], data.map.kernels());
  }

  void centre(ScalingData& data, Index block, int thread, double mu, const Point* affine,
              double* out) const override {
    if (data.kind == Symmetrisation::nesterov_todd) {
      return centre_nesterov_todd(data, block, data.scratch(thread, 0), mu, affine, out);
    }
    const linalg::Block& shape = data.map.layout()[block];
    const View inverse(&data.matrix[shape.offset], shape.size());
    const Span result(out, shape.size());
    if (affine == nullptr) return linalg::scale(mu, inverse, result);
    data.map.sandwich(block, &affine->x[shape.offset], &affine->s[shape.offset], out, thread);
    linalg::combine(mu, inverse, -1, result, result);
  }

  bool products(Index order, double* x, double* s, double* out) const override {
    if (!linalg::cholesky(order, x)) return false;
    linalg::triangular_congruence(order, x, s);
    linalg::eigen(order, s, out, false);
    return out[0] > 0;
  }
};

}  // namespace

const Cone& semidefinite_cone() {
  static const SemidefiniteCone cone;
  return cone;
}

}  // namespace krysdp::core
