// The two kinds of block whose D is diagonal. With no negative entry, both symmetrisations give D = x / s.
//
// A free variable has s = 0 and no equation of complementarity, which would make D infinite. It gets a large
// finite D instead (Anjos and Burer 2008): a step then leaves Δx / D in its dual equation, which vanishes
// with μ. It is one variable with one column in M, and nothing bounds it.
#include <algorithm>
#include <cmath>
#include <limits>

#include "linalg/cones/vector_cone.hpp"

namespace krysdp::linalg {
namespace {

class OrthantFactor final : public BlockFactor {
 public:
  explicit OrthantFactor(Index n) : n_(n) {}

  bool factor(const double* x) override {
    return std::all_of(x, x + n_, [](double value) { return value > 0; });
  }

  double step_to_boundary(const double* x, const double* direction, double limit, double /*tolerance*/,
                          Workspace& /*space*/) const override {
    for (Index i = 0; i < n_; ++i) {
      if (x[i] + limit * direction[i] < 0) limit = -x[i] / direction[i];
    }
    return limit;
  }

 private:
  Index n_;
};

class OrthantMap : public BlockMap {
 public:
  explicit OrthantMap(Index n) : n_(n), d_(n) {}

  static const Vector& of(const BlockMap& map) { return static_cast<const OrthantMap&>(map).d_; }

  void linearise(Symmetrisation /*kind*/, const BlockPair& point, Workspace& /*space*/) override {
    s_ = point.s;
    for (Index i = 0; i < n_; ++i) d_[i] = point.x[i] / point.s[i];
  }
  void assign(const double* w) override {
    for (Index i = 0; i < n_; ++i) d_[i] = w[i] * w[i];
  }
  void save(double* numbers) const override { std::ranges::copy(d_, numbers); }
  void load(const double* numbers) override { d_.assign(numbers, numbers + n_); }
  void assign_copy(const BlockMap& d) override { d_ = of(d); }
  void assign_commutator(const BlockMap& reference, const BlockMap& d, Workspace& /*space*/) override {
    for (Index i = 0; i < n_; ++i) d_[i] = of(reference)[i] * (of(reference)[i] / of(d)[i]);
  }
  void assign_damped(const BlockMap& d, double rho) override {
    std::ranges::transform(of(d), d_.begin(), [rho](double value) { return value / (1 + rho * value); });
  }

  void centre(double mu, const BlockDirection& direction, double* out, Workspace& /*space*/) const override {
    for (Index i = 0; i < n_; ++i)
      out[i] = (mu - (direction.x != nullptr ? direction.x[i] * direction.s[i] : 0)) / s_[i];
  }
  void scaling_point(double* w) const override {
    for (Index i = 0; i < n_; ++i) w[i] = std::sqrt(d_[i]);
  }

  void apply(const double* v, double* out, Workspace& /*space*/) const override {
    for (Index i = 0; i < n_; ++i) out[i] = d_[i] * v[i];
  }
  void apply_on_support(const double* v, std::span<const Position> /*support*/, bool /*precise*/, double* out,
                        Workspace& space) const override {
    apply(v, out, space);
  }
  [[nodiscard]] double work_on_support(Index /*support*/, bool /*precise*/) const override {
    return 4 * work::kStream * static_cast<double>(n_);
  }

  [[nodiscard]] double quadratic_form(const ConstraintPart& a) const override {
    double sum = 0;
    for (std::size_t k = 0; k < a.places.size(); ++k) {
      sum += a.values[k] * a.values[k] * d_[a.support[a.places[k]].row];
    }
    return sum;
  }
  [[nodiscard]] double magnitude(const ConstraintPart& a) const override { return quadratic_form(a); }

  void expand(double* diagonal, double* /*weights*/, double* /*vectors*/, Index /*stride*/) const override {
    std::ranges::copy(d_, diagonal);
  }

 protected:
  Index n_;
  Vector d_;

 private:
  const double* s_ = nullptr;
};

class FreeFactor final : public BlockFactor {
  bool factor(const double* /*x*/) override { return true; }
  double step_to_boundary(const double* /*x*/, const double* /*direction*/, double limit,
                          double /*tolerance*/, Workspace& /*space*/) const override {
    return limit;
  }
};

class FreeMap final : public OrthantMap {
 public:
  using OrthantMap::OrthantMap;

  void linearise(Symmetrisation /*kind*/, const BlockPair& point, Workspace& /*space*/) override {
    for (Index i = 0; i < n_; ++i) d_[i] = point.free_weight * (point.x[i] * point.x[i] + point.free_floor);
  }
  void centre(double /*mu*/, const BlockDirection& /*direction*/, double* out,
              Workspace& /*space*/) const override {
    std::fill_n(out, n_, 0.0);
  }
};

// t = √D makes D̂ = I.
class OrthantFilter final : public BlockFilter {
 public:
  explicit OrthantFilter(Index n) : n_(n) {}

  void prepare(const BlockMap& map, const double* /*x*/, const double* /*s*/, double* t) override {
    map.scaling_point(t);
  }
  void apply(double* v, Workspace& /*space*/) const override {
    for (Index i = 0; i < n_; ++i) v[i] *= 0.5;
  }
  void apply_negated(const float* v, float* out, Workspace& /*space*/) const override {
    for (Index i = 0; i < n_; ++i) out[i] = -0.5F * v[i];
  }
  [[nodiscard]] double work() const override { return 0; }

 private:
  Index n_;
};

class SeparableProjection final : public BlockProjection {
 public:
  SeparableProjection(Index n, bool free) : free_(free), kept_(n) {}

  void project(const double* v, bool /*precise*/, double* x) override {
    for (std::size_t i = 0; i < kept_.size(); ++i) {
      kept_[i] = free_ || v[i] > 0 ? 1 : 0;
      x[i] = kept_[i] > 0 ? v[i] : 0;
    }
  }
  void derive(const float* d, float* out, Workspace& /*space*/) const override {
    for (std::size_t i = 0; i < kept_.size(); ++i) out[i] = kept_[i] * d[i];
  }
  [[nodiscard]] double work() const override { return work::kStream * static_cast<double>(kept_.size()); }

  double linearise(const double* v, double* x) override {
    project(v, true, x);
    sizes_.assign(v, v + kept_.size());
    for (double& size : sizes_) size = free_ ? std::numeric_limits<double>::infinity() : std::abs(size);
    return std::ranges::min(sizes_);
  }
  void apply(const double* d, double* out, Workspace& /*space*/) const override {
    for (std::size_t i = 0; i < kept_.size(); ++i) out[i] = kept_[i] * d[i];
  }
  void smooth(double mu, BlockMap& map) const override {
    Vector w(kept_.size());
    for (std::size_t i = 0; i < w.size(); ++i) w[i] = std::sqrt(kept_[i] > 0 ? 1 / mu : mu);
    map.assign(w.data());
  }
  void divide(double* r, Workspace& /*space*/) const override {
    for (std::size_t i = 0; i < sizes_.size(); ++i) r[i] /= 2 * sizes_[i] + 1e-300;
  }

 private:
  bool free_;
  std::vector<float> kept_;
  Vector sizes_;
};

class SeparableCone : public VectorCone {
  [[nodiscard]] std::unique_ptr<BlockProjection> make_projection(Index n) const final {
    return std::make_unique<SeparableProjection>(n, is_free());
  }
  [[nodiscard]] bool separable() const final { return true; }
  [[nodiscard]] std::unique_ptr<BlockFilter> make_filter(Index n) const final {
    return std::make_unique<OrthantFilter>(n);
  }
};

class Orthant final : public SeparableCone {
  [[nodiscard]] Index degree(Index n) const override { return n; }

  void add_identity(Index n, double value, double* x) const override {
    for (Index i = 0; i < n; ++i) x[i] += value;
  }
  void project(Index n, double* x) const override {
    for (Index i = 0; i < n; ++i) x[i] = std::max(x[i], 0.0);
  }
  [[nodiscard]] double violation(Index n, const double* x) const override {
    return std::max(0.0, -*std::min_element(x, x + n));
  }
  bool products(Index n, double* x, double* s, double* out) const override {
    for (Index i = 0; i < n; ++i) {
      if (!(x[i] > 0 && s[i] > 0)) return false;
      out[i] = x[i] * s[i];
    }
    return true;
  }

  [[nodiscard]] std::unique_ptr<BlockFactor> make_factor(Index n) const override {
    return std::make_unique<OrthantFactor>(n);
  }
  [[nodiscard]] std::unique_ptr<BlockMap> make_map(Index n) const override {
    return std::make_unique<OrthantMap>(n);
  }
};

class FreeSpace final : public SeparableCone {
  [[nodiscard]] Index degree(Index /*n*/) const override { return 0; }
  void add_identity(Index /*n*/, double /*value*/, double* /*x*/) const override {}
  void project(Index /*n*/, double* /*x*/) const override {}
  [[nodiscard]] double violation(Index /*n*/, const double* /*x*/) const override { return 0; }

  [[nodiscard]] std::unique_ptr<BlockFactor> make_factor(Index /*n*/) const override {
    return std::make_unique<FreeFactor>();
  }
  [[nodiscard]] std::unique_ptr<BlockMap> make_map(Index n) const override {
    return std::make_unique<FreeMap>(n);
  }
};

}  // namespace

const Cone& free_space() {
  static const FreeSpace cone;
  return cone;
}

const Cone& orthant() {
  static const Orthant cone;
  return cone;
}

}  // namespace krysdp::linalg
