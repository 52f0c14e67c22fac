#include <cmath>

#include "core/cones/cone.hpp"

namespace krysdp::core {
namespace {

class DiagonalCone final : public Cone {
  void scale(ScalingData& data, Index block, int /*thread*/) const override {
    const linalg::Block& shape = data.map.layout()[block];
    const Point& point = data.iterate->point();
    for (Index i = shape.offset; i < shape.offset + shape.order; ++i) {
      data.matrix[i] = data.kind == Symmetrisation::hkm ? 1 / point.s[i] : std::sqrt(point.x[i] / point.s[i]);
    }
  }

  void centre(ScalingData& data, Index block, int /*thread*/, double mu, const Point* affine,
              double* out) const override {
    const linalg::Block& shape = data.map.layout()[block];
    for (Index k = 0; k < shape.order; ++k) {
      const Index i = shape.offset + k;
      out[k] = (mu - (affine != nullptr ? affine->x[i] * affine->s[i] : 0)) / data.iterate->point().s[i];
    }
  }

  bool products(Index order, double* x, double* s, double* out) const override {
    for (Index i = 0; i < order; ++i) {
      if (!(x[i] > 0 && s[i] > 0)) return false;
      out[i] = x[i] * s[i];
    }
    return true;
  }
};

}  // namespace

const Cone& diagonal_cone() {
  static const DiagonalCone cone;
  return cone;
}

}  // namespace krysdp::core
