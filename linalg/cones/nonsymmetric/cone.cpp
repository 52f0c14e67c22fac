// Exponential and power cones and their duals as kinds of block, each of order 3.
#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>

#include "linalg/cones/nonsymmetric/map.hpp"
#include "linalg/cones/vector_cone.hpp"

namespace krysdp::linalg {
namespace nonsymmetric {
namespace {

class Interior final : public BlockFactor {
 public:
  Interior(Geometry geometry, bool dual) : geometry_(geometry), dual_(dual) {}

  bool factor(const double* x) override { return geometry_.is_inside(triple(x), dual_); }
  double step_to_boundary(const double* x, const double* direction, double limit, double tolerance,
                          Workspace& /*space*/) const override {
    const auto inside = [&](double length) {
      return geometry_.is_inside(triple(x) + length * triple(direction), dual_);
    };
    if (inside(limit)) return limit;
    double low = 0;
    for (int step = 0; step < 60 && limit - low > tolerance * low; ++step) {
      const double middle = (low + limit) / 2;
      (inside(middle) ? low : limit) = middle;
    }
    return low;
  }

 private:
  Geometry geometry_;
  bool dual_;
};

// t is the root of D's diagonal.
class Filter final : public BlockFilter {
 public:
  // Near the boundary D has eigenvalues near 1/μ, 1 and μ, and its diagonal shows only the first.
  void prepare(const BlockMap& map, const double* x, const double* s, double* t) override {
    std::fill_n(t, 3, std::pow(serial_dot(3, x, x) / serial_dot(3, s, s), 0.25));
    Root sum{{Triple{{1, 0, 0}}, Triple{{0, 1, 0}}, Triple{{0, 0, 1}}}};
    for (const Triple& term : Map::of(map)) sum.add({{term[0] / t[0], term[1] / t[1], term[2] / t[2]}});
    f_ = sum.inverse();
  }
  void apply(double* v, Workspace& /*space*/) const override { std::ranges::copy(f_.times(triple(v)), v); }
  void apply_negated(const float* v, float* out, Workspace& /*space*/) const override {
    const Triple image = f_.times({{v[0], v[1], v[2]}});
    for (std::size_t k = 0; k < 3; ++k) out[k] = static_cast<float>(-image[k]);
  }
  [[nodiscard]] double work() const override { return 8 * work::kGather; }

 private:
  Root f_{};
};

// On the boundary, the derivative is 1 along the ray of x and 0 along the normal. Across them it is taken by
// a central difference, which also holds on the edges, where the surface has no curvature to compute it from.
class Projection final : public BlockProjection {
 public:
  Projection(Geometry geometry, bool dual) : geometry_(geometry), dual_(dual) {}

  void project(const double* v, bool /*precise*/, double* x) override {
    v_ = triple(v);
    x_ = geometry_.project(v_, dual_);
    std::ranges::copy(x_, x);
    differentiate();
  }
  void stretch(double factor) override {
    v_ = x_ + factor * (v_ - x_);
    differentiate();
  }
  void derive(const float* d, float* out, Workspace& /*space*/) const override {
    const Triple image = slope({{d[0], d[1], d[2]}});
    for (std::size_t k = 0; k < 3; ++k) out[k] = static_cast<float>(image[k]);
  }
  [[nodiscard]] double work() const override { return 8 * work::kGather; }

  double linearise(const double* v, double* x) override {
    project(v, true, x);
    if (!is_flat_) return is_kink_ ? 0 : std::min(length(x_), length(x_ - v_));
    // The distance to the boundary, along the centre.
    const bool inside = shares_[0] > 0;
    double margin = length(v_);
    for (int halvings = 0; halvings < 60; ++halvings, margin /= 2) {
      if (geometry_.is_inside((inside ? 1 : -1) * v_ - margin * geometry_.centre(), inside == dual_)) break;
    }
    return margin;
  }
  void apply(const double* d, double* out, Workspace& /*space*/) const override {
    std::ranges::copy(slope(triple(d)), out);
  }
  void smooth(double mu, BlockMap& map) const override {
    Root root = frame_;
    for (std::size_t k = 0; k < 3; ++k)
      root[k] = std::sqrt((shares_[k] + mu) / (1 - shares_[k] + mu)) * root[k];
    static_cast<Map&>(map).assign_root(root);
  }

 private:
  static double length(Triple v) { return std::sqrt(inner(v, v)); }

  [[nodiscard]] Triple slope(Triple d) const {
    Triple image{};
    for (std::size_t k = 0; k < 3; ++k) image = image + shares_[k] * inner(frame_[k], d) * frame_[k];
    return image;
  }

  void differentiate() {
    const double kept = length(x_);
    const double cut = length(x_ - v_);
    is_flat_ = std::min(kept, cut) <= 1e-14 * length(v_);
    if (is_flat_) {
      frame_ = {{Triple{{1, 0, 0}}, Triple{{0, 1, 0}}, Triple{{0, 0, 1}}}};
      shares_.fill(kept > cut ? 1 : 0);
      return;
    }
    const Triple normal = cross(x_, v_);
    const Triple across = 1 / length(normal) * normal;
    frame_ = {{1 / kept * x_, 1 / kept * cross(across, x_), across}};
    const double step = 1e-5 * std::sqrt(kept * cut);
    const auto share = [&](double h) {
      return inner(across, geometry_.project(v_ + h * across, dual_) - x_) / h;
    };
    const double forward = share(step);
    const double backward = share(-step);
    is_kink_ = std::abs(forward - backward) > 0.01;
    shares_ = {1, 0, std::clamp((forward + backward) / 2, 0.0, 1.0)};
  }

  Geometry geometry_;
  bool dual_, is_flat_ = true, is_kink_ = false;
  Triple v_{}, x_{};
  Root frame_{};  // the eigenvectors of the derivative
  std::array<double, 3> shares_{};
};

class NonsymmetricCone final : public VectorCone {
 public:
  NonsymmetricCone(double exponent, bool dual) : geometry_(exponent), dual_(dual) {}

  const Cone* other = nullptr;

 private:
  [[nodiscard]] const Cone& dual() const override { return *other; }
  [[nodiscard]] double exponent() const override { return geometry_.exponent(); }
  [[nodiscard]] Index degree(Index /*n*/) const override { return 3; }
  [[nodiscard]] bool separable() const override { return false; }
  [[nodiscard]] std::array<Index, 3> terms(Index /*n*/) const override { return {3, 3, 3}; }

  void add_identity(Index /*n*/, double value, double* x) const override {
    std::ranges::copy(triple(x) + value * geometry_.centre(), x);
  }
  void project(Index /*n*/, double* x) const override {
    std::ranges::copy(geometry_.project(triple(x), dual_), x);
  }
  // An upper bound, within a thousandth.
  [[nodiscard]] double violation(Index /*n*/, const double* x) const override {
    if (geometry_.contains(triple(x), dual_)) return 0;
    double high = 10 * largest_magnitude({x, 3});
    for (double low = 1e-20 * high; high > 1.001 * low;) {
      const double middle = std::sqrt(low) * std::sqrt(high);
      (geometry_.is_inside(triple(x) + middle * geometry_.centre(), dual_) ? high : low) = middle;
      if (middle == 0) break;
    }
    return high;
  }

  [[nodiscard]] std::unique_ptr<BlockFactor> make_factor(Index /*n*/) const override {
    return std::make_unique<Interior>(geometry_, dual_);
  }
  [[nodiscard]] std::unique_ptr<BlockMap> make_map(Index /*n*/) const override {
    return std::make_unique<Map>(geometry_, dual_);
  }
  [[nodiscard]] std::unique_ptr<BlockFilter> make_filter(Index /*n*/) const override {
    return std::make_unique<Filter>();
  }
  [[nodiscard]] std::unique_ptr<BlockProjection> make_projection(Index /*n*/) const override {
    return std::make_unique<Projection>(geometry_, dual_);
  }

  Geometry geometry_;
  bool dual_;
};

struct DualPair {
  explicit DualPair(double exponent) : primal(exponent, false), dual(exponent, true) {
    primal.other = &dual;
    dual.other = &primal;
  }

  NonsymmetricCone primal, dual;
};

}  // namespace
}  // namespace nonsymmetric

const Cone& exponential_cone() {
  static const nonsymmetric::DualPair pair(0);
  return pair.primal;
}

// Layouts hold cones by their address, so each exponent keeps its hundred bytes for the life of the process.
const Cone& power_cone(double exponent) {
  static std::mutex mutex;
  static auto& pairs = *new std::map<double, nonsymmetric::DualPair>;
  const std::lock_guard lock(mutex);
  return pairs.try_emplace(exponent, exponent).first->second.primal;
}

}  // namespace krysdp::linalg
