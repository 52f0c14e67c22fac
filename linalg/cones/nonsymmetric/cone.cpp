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

// The derivative is taken by differences, since it only guides steps that are checked.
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
    for (std::size_t i = 0; i < 3; ++i) {
      double sum = 0;
      for (std::size_t k = 0; k < 3; ++k) sum += (slopes_[i][k] + slopes_[k][i]) / 2 * d[k];
      out[i] = static_cast<float>(sum);
    }
  }
  [[nodiscard]] double work() const override { return 8 * work::kGather; }

 private:
  void differentiate() {
    const double step = 1e-6 * std::sqrt(inner(v_, v_)) + 1e-100;
    for (std::size_t k = 0; k < 3; ++k) {
      Triple moved = v_;
      moved[k] += step;
      slopes_[k] = 1 / step * (geometry_.project(moved, dual_) - x_);
    }
  }

  Geometry geometry_;
  bool dual_;
  Triple v_{}, x_{};
  std::array<Triple, 3> slopes_{};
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
