// A point strictly inside the cones, with the Cholesky factors that prove it.
#pragma once

#include "core/judge/model.hpp"
#include "linalg/schur/scaling_map.hpp"

namespace krysdp::core {

struct StepLengths {
  double primal, dual;
};

/// A central point with diagonal X and S, which are larger than those of the guide and have its proportions.
Point start_around(const Model& model, const Point& guide);

class Iterate {
 public:
  explicit Iterate(const Model& model);

  /// X = primal I, y = 0, S = dual I.
  void reset(double primal, double dual);
  /// Takes any point. X or S is shifted into the interior if it is not there.
  void reset(Point point);

  [[nodiscard]] const Point& point() const { return point_; }
  /// Sets the map to this point's D. It is valid until the point moves.
  void linearise(linalg::Symmetrisation kind, linalg::ScalingMap& map) const {
    map.linearise(kind, point_.x, point_.s, x_factor_, s_factor_);
  }
  /// R_c = μS⁻¹ − X for that map, less the second-order term of the affine direction if one is given.
  void target(const linalg::ScalingMap& map, double mu, const Point* affine, Span out) const;

  /// The steps to the boundary, up to `limit`, estimated by Lanczos to a relative `tolerance`.
  [[nodiscard]] StepLengths reach(const Point& direction, double limit, double tolerance) const;
  /// Steps, and backs off until Cholesky confirms the interior. Returns the lengths taken.
  StepLengths advance(const Point& direction, StepLengths lengths);

 private:
  const Model& model_;
  Point point_;
  linalg::BlockFactors x_factor_, s_factor_;
};

}  // namespace krysdp::core
