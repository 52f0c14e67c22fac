// The exponential and the power cone, in the order of the Conic Benchmark Format:
//
//     x₂ ≤ g(x₀, x₁) = x₁ log(x₀ / x₁),          |x₂| ≤ g(x₀, x₁) = x₀^α x₁^(1−α),          x₀, x₁ ≥ 0.
//
// Both g are concave, with −∇²g = h q qᵀ for q = (1/x₀, −1/x₁). Both barriers, of degree 3, are
//
//     F(x) = −Σ log(g ∓ x₂) − c₀ log x₀ − c₁ log x₁,
//
// with one sign and c = (1, 1) for the first, and with both and c = (1 − α, α) for the second (Chares 2009).
#pragma once

#include <array>

namespace krysdp::linalg::nonsymmetric {

struct Triple : std::array<double, 3> {
  friend Triple operator+(Triple a, Triple b) { return {{a[0] + b[0], a[1] + b[1], a[2] + b[2]}}; }
  friend Triple operator-(Triple a, Triple b) { return {{a[0] - b[0], a[1] - b[1], a[2] - b[2]}}; }
  friend Triple operator*(double f, Triple a) { return {{f * a[0], f * a[1], f * a[2]}}; }
};
inline Triple triple(const double* x) {
  return {{x[0], x[1], x[2]}};
}
inline double inner(Triple a, Triple b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
inline Triple cross(Triple a, Triple b) {
  return {{a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]}};
}

/// The matrix Σ r rᵀ of three vectors.
struct Root : std::array<Triple, 3> {
  [[nodiscard]] Triple times(Triple v) const {
    return inner((*this)[0], v) * (*this)[0] + inner((*this)[1], v) * (*this)[1] +
           inner((*this)[2], v) * (*this)[2];
  }
  /// Of the inverse matrix.
  [[nodiscard]] Root inverse() const;
  /// Adds v vᵀ to a root that is triangular, by rotations, which square no condition number.
  void add(Triple v);
};

class Geometry {
 public:
  /// Zero stands for the exponential cone.
  explicit Geometry(double exponent) : alpha_(exponent) {}

  [[nodiscard]] double exponent() const { return alpha_; }
  /// The e with −∇F(e) = e.
  [[nodiscard]] Triple centre() const;
  /// Strictly, in the cone or in its dual.
  [[nodiscard]] bool is_inside(Triple x, bool dual) const;
  /// The same with the boundary.
  [[nodiscard]] bool contains(Triple x, bool dual) const;
  [[nodiscard]] Triple project(Triple x, bool dual) const;

  /// −∇F(u), and the u for which that is v.
  [[nodiscard]] Triple shadow(Triple u) const;
  [[nodiscard]] Triple dual_shadow(Triple v) const;
  [[nodiscard]] Root hessian(Triple u) const;
  /// F‴(u)[a, b].
  [[nodiscard]] Triple third_derivative(Triple u, Triple a, Triple b) const;

 private:
  struct Surface {
    double g, h;
    Triple g_slope, h_slope, q;
  };

  [[nodiscard]] bool is_power() const { return alpha_ > 0; }
  [[nodiscard]] double height(double first, double second) const;
  /// Positive inside the dual cone, for a v with the right signs.
  [[nodiscard]] double dual_margin(Triple v) const;
  [[nodiscard]] Surface surface(Triple u) const;
  [[nodiscard]] Triple log_weights() const;
  template <class Visit>
  void for_sides(Triple u, const Surface& at, const Visit& visit) const;
  [[nodiscard]] Triple project_on_power(Triple x) const;

  double alpha_;
};

}  // namespace krysdp::linalg::nonsymmetric
