#include "linalg/cones/nonsymmetric/geometry.hpp"

#include <algorithm>
#include <cmath>

namespace krysdp::linalg::nonsymmetric {
namespace {

// The zero of a function that rises over the interval.
template <class Function>
double bisect(double low, double high, const Function& function) {
  for (int step = 0; step < 80 && high - low > 1e-16 * std::abs(high); ++step) {
    const double middle = (low + high) / 2;
    (function(middle) < 0 ? low : high) = middle;
  }
  return (low + high) / 2;
}

// For a concave function that rises from below zero at 0, Newton's steps rise to its zero.
template <class Step>
double climb(const Step& step) {
  double t = 0;
  for (int count = 0; count < 60; ++count) {
    const double change = step(t);
    t += change;
    if (!(change > 1e-9 * t)) break;
  }
  return t;
}

// The boundary has the rays p = (exp ρ, 1, ρ), with the normals n = (exp −ρ, ρ − 1, −1). The last two numbers
// of x = a p − b n give a and b, and the first then gives ρ (Friberg 2023).
Triple project_on_exponential(Triple x) {
  constexpr double kSteepest = 300;
  const Triple flat{{std::max(x[0], 0.0), 0, std::min(x[2], 0.0)}};
  if (x[1] <= 0 && x[2] <= 0) return flat;
  const double low = std::clamp(x[2] > 0 ? 1 - x[1] / x[2] : -kSteepest, -kSteepest, kSteepest);
  const double high = std::clamp(x[1] > 0 ? x[2] / x[1] : kSteepest, low, kSteepest);
  const double rho = bisect(low, high, [&](double r) {
    const double grown = std::exp(r);
    return (x[1] + (r - 1) * x[2]) * grown - (x[2] - r * x[1]) / grown - x[0] * (r * r - r + 1);
  });
  const Triple ray{{std::exp(rho), 1, rho}};
  Triple best = std::max(0.0, inner(ray, x) / inner(ray, ray)) * ray;
  // Beyond the steepest rays, the nearest point differs from x in its first number alone.
  const Triple lifted = x[1] > 0 && x[2] < 0 ? Triple{{x[1] * std::exp(x[2] / x[1]), x[1], x[2]}} : flat;
  if (rho < 1 - kSteepest) best = lifted;
  if (rho > kSteepest - 1 || inner(flat - x, flat - x) < inner(best - x, best - x) / 2) best = flat;
  return best;
}

}  // namespace

Root Root::inverse() const {
  const auto& [a, b, c] = static_cast<const std::array<Triple, 3>&>(*this);
  const double scale = 1 / inner(a, cross(b, c));
  return {{scale * cross(b, c), scale * cross(c, a), scale * cross(a, b)}};
}

void Root::add(Triple v) {
  for (std::size_t k = 0; k < 3; ++k) {
    Triple& row = (*this)[k];
    const double length = std::sqrt(row[k] * row[k] + v[k] * v[k]);
    if (length == 0) continue;
    const Triple turned = row[k] / length * row + v[k] / length * v;
    v = row[k] / length * v - v[k] / length * row;
    v[k] = 0;
    row = turned;
  }
}

Triple Geometry::centre() const {
  if (is_power()) return {{std::sqrt(1 + alpha_), std::sqrt(2 - alpha_), 0}};
  return {{1.290927709856958, 0.805102001584795, -0.827838399065679}};
}

double Geometry::height(double first, double second) const {
  return second * (is_power() ? std::pow(first / second, alpha_) : std::log(first / second));
}

double Geometry::dual_margin(Triple v) const {
  if (is_power()) return std::log(height(v[0] / alpha_, v[1] / (1 - alpha_)) / std::abs(v[2]));
  return 1 - v[1] / v[2] + std::log(-v[0] / v[2]);
}

bool Geometry::is_inside(Triple x, bool dual) const {
  if (!(x[0] > 0) || !std::isfinite(inner(x, x))) return false;
  if (dual) return (is_power() ? x[1] > 0 : x[2] < 0) && dual_margin(x) > 0;
  return x[1] > 0 && height(x[0], x[1]) > (is_power() ? std::abs(x[2]) : x[2]);
}

bool Geometry::contains(Triple x, bool dual) const {
  if (!(x[0] >= 0)) return false;
  if (is_power() || dual) {
    if (x[2] == 0) return x[1] >= 0;
  } else if (x[1] == 0) {
    return x[2] <= 0;
  }
  return is_inside(x, dual);
}

// The nearest point has a height r for which its other two numbers are known (Hien 2015).
Triple Geometry::project_on_power(Triple x) const {
  const auto at = [&](double r) {
    const auto side = [&](double value, double share) {
      const double product = share * r * (std::abs(x[2]) - r);
      const double root = std::sqrt(value * value + 4 * product);
      return value >= 0 ? (value + root) / 2 : 2 * product / (root - value);
    };
    return Triple{{side(x[0], alpha_), side(x[1], 1 - alpha_), std::copysign(r, x[2])}};
  };
  return at(bisect(0, std::abs(x[2]), [&](double r) {
    const Triple point = at(r);
    return r - height(point[0], point[1]);
  }));
}

Triple Geometry::project(Triple x, bool dual) const {
  if (dual) return x + project(-1 * x, false);
  if (contains(x, false)) return x;
  if (contains(-1 * x, true)) return {};
  return is_power() ? project_on_power(x) : project_on_exponential(x);
}

Geometry::Surface Geometry::surface(Triple u) const {
  const double g = height(u[0], u[1]);
  const Triple q{{1 / u[0], -1 / u[1], 0}};
  if (!is_power()) return {g, u[1], {{u[1] / u[0], g / u[1] - 1, 0}}, {{0, 1, 0}}, q};
  const Triple slope{{alpha_ * g / u[0], (1 - alpha_) * g / u[1], 0}};
  return {g, alpha_ * (1 - alpha_) * g, slope, alpha_ * (1 - alpha_) * slope, q};
}

Triple Geometry::log_weights() const {
  return is_power() ? Triple{{1 - alpha_, alpha_, 0}} : Triple{{1, 1, 0}};
}

// Calls visit(ψ, ∇ψ / ψ) for each ψ = g ∓ x₂.
template <class Visit>
void Geometry::for_sides(Triple u, const Surface& at, const Visit& visit) const {
  for (int side = 0; side < (is_power() ? 2 : 1); ++side) {
    const double sign = side == 0 ? -1 : 1;
    const double psi = at.g + sign * u[2];
    visit(psi, 1 / psi * Triple{{at.g_slope[0], at.g_slope[1], sign}});
  }
}

Triple Geometry::shadow(Triple u) const {
  Triple result{{log_weights()[0] / u[0], log_weights()[1] / u[1], 0}};
  for_sides(u, surface(u), [&](double /*psi*/, Triple slope) { result = result + slope; });
  return result;
}

// Each reduces to one equation with the margin on its right: in p = ψ / u₁, and in t = −log(u₂² / g²).
Triple Geometry::dual_shadow(Triple v) const {
  const double margin = is_power() ? std::min(dual_margin(v), 100.0) : dual_margin(v);
  if (!is_power()) {
    const double p = climb([&](double t) { return (margin - t - std::log1p(t)) / (1 + 1 / (1 + t)); });
    const double second = -1 / (v[2] * p);
    const double first = (1 + 1 / p) / v[0];
    return {{first, second, height(first, second) + 1 / v[2]}};
  }
  const double a = alpha_;
  const double b = 1 - alpha_;
  const double t = climb([&](double s) {
    const double z = -std::expm1(-s) / 2;
    return (margin - a * std::log1p(z * b / a) - b * std::log1p(z * a / b) - s / 2) /
           (0.5 + (0.5 - z) * a * b * (1 / (a + z * b) + 1 / (b + z * a)));
  });
  const double w = -2 / std::expm1(-t);
  const double first = (a * w + b) / v[0];
  const double second = (b * w + a) / v[1];
  return {{first, second, -std::copysign(height(first, second) * std::exp(-t / 2), v[2])}};
}

Root Geometry::hessian(Triple u) const {
  const Surface at = surface(u);
  Root root{{Triple{{std::sqrt(log_weights()[0]) / u[0], 0, 0}},
             Triple{{0, std::sqrt(log_weights()[1]) / u[1], 0}}, Triple{}}};
  double bend = 0;
  for_sides(u, at, [&](double psi, Triple slope) {
    root.add(slope);
    bend += at.h / psi;
  });
  root.add(std::sqrt(bend) * at.q);
  return root;
}

Triple Geometry::third_derivative(Triple u, Triple a, Triple b) const {
  const Surface at = surface(u);
  const double qa = inner(at.q, a);
  const double qb = inner(at.q, b);
  const auto q_slope = [&](Triple v) { return Triple{{-v[0] / (u[0] * u[0]), v[1] / (u[1] * u[1]), 0}}; };
  const Triple twist = qa * qb * at.h_slope + at.h * (qb * q_slope(a) + qa * q_slope(b));
  Triple result{};
  for (std::size_t k = 0; k < 2; ++k) result[k] = -2 * log_weights()[k] * a[k] * b[k] / (u[k] * u[k] * u[k]);
  for_sides(u, at, [&](double psi, Triple slope) {
    const double sa = inner(slope, a);
    const double sb = inner(slope, b);
    result = result + 1 / psi * twist - (2 * sa * sb + at.h / psi * qa * qb) * slope -
             at.h / psi * (sa * qb + sb * qa) * at.q;
  });
  return result;
}

}  // namespace krysdp::linalg::nonsymmetric
