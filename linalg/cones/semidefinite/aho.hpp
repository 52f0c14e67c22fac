// The Newton equation of X S + S X = 2μI (Alizadeh, Haeberly and Overton 1998), as the split system can take
// it.
//
// X and S are first scaled by a diagonal congruence. In the eigenvectors of X − S both are then nearly
// diagonal, and with only their diagonals x and s on its left side, the equation is
//
//     (1 − Φᵢⱼ) ΔSᵢⱼ + Φᵢⱼ ΔXᵢⱼ = (2μI − X S − S X)ᵢⱼ / (xᵢ + xⱼ + sᵢ + sⱼ),     Φᵢⱼ = (sᵢ + sⱼ) / (xᵢ + xⱼ +
//     sᵢ + sⱼ).
//
// The corrector adds the same right side at the predictor's point, which makes up for what was left out.
//
// No term is far larger than the step, so all but the products X S are in single precision. And one
// eigendecomposition serves, where the Nesterov–Todd direction needs two.
#pragma once

#include <vector>

#include "linalg/cones/workspace.hpp"
#include "linalg/dense/vector.hpp"

namespace krysdp::linalg::semidefinite {

/// The diagonal congruence for a matrix that is like the scaling point W.
Vector diagonal_scales(Index n, const double* w);

class Aho {
 public:
  void linearise(Index n, const double* x, const double* s, Workspace& space);
  /// X plus the right side, unscaled like X. It is that of a corrector if the predictor's direction is given.
  void centre(double mu, const double* dx, const double* ds, double* out, Workspace& space) const;

  /// X is scaled to Xᵢⱼ / (dᵢ dⱼ), and S to Sᵢⱼ dᵢ dⱼ.
  [[nodiscard]] const Vector& scales() const { return d_; }
  /// In ascending order of x − s.
  [[nodiscard]] const std::vector<float>& eigenvectors() const { return q_; }
  [[nodiscard]] double phi(Index i, Index j) const { return (dual_[i] + dual_[j]) / (sums_[i] + sums_[j]); }

 private:
  Index n_ = 0;
  const double *x_ = nullptr, *s_ = nullptr;
  Vector d_, dual_, sums_;  // the last two are s and x + s
  Vector product_;          // X S
  std::vector<float> q_;
};

}  // namespace krysdp::linalg::semidefinite
