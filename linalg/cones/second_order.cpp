// Second-order cones, plain and rotated (Alizadeh and Goldfarb 2003). Both have a unit axis e, the reflection
// J = 2 e eᵀ − I, and det x = xᵀJ x. The cone is det x ≥ 0 with e·x ≥ 0, and x⁻¹ = J x / det x.
//
// D is always that of Nesterov and Todd:  D = η² (2 w wᵀ − J)  with det w = 1. Its root is η (2 v vᵀ − J),
// where v bisects w and e.
//
// Multiplying one head of a rotated cone by ρ and dividing the other by it maps the cone to itself. Whatever
// needs e is computed after the ρ that makes the heads of w equal, so heads that are 10¹⁸ apart cost no
// digits.
#include <algorithm>
#include <cmath>

#include "linalg/cones/vector_cone.hpp"
#include "linalg/cones/workspace.hpp"

namespace krysdp::linalg {
namespace {

// Most cones are so small that a call would cost more than their loop.
inline double short_dot(Index n, const double* x, const double* y) {
  if (n > 16) return serial_dot(n, x, y);
  double sum = 0;
  for (Index i = 0; i < n; ++i) sum += x[i] * y[i];
  return sum;
}

// e is spread over the first kHeads numbers: one if the cone is plain, and two if it is rotated.
template <Index kHeads>
struct Lorentz {
  static constexpr double kAxis = kHeads == 1 ? 1 : std::numbers::sqrt2 / 2;

  template <class Real>
  static double head(const Real* x) {
    return kHeads == 1 ? x[0] : kAxis * (x[0] + x[kHeads - 1]);
  }
  template <class Real>
  static void add_axis(double value, Real* x) {
    for (Index i = 0; i < kHeads; ++i) x[i] += static_cast<Real>(kAxis * value);
  }
  /// Entry i of J x.
  static double reflected(const double* x, Index i) { return i < kHeads ? x[kHeads - 1 - i] : -x[i]; }
  /// xᵀJ y.
  static double form(Index n, const double* x, const double* y) {
    // The first two numbers of a plain cone often nearly cancel, and their sum and difference are exact then.
    if (kHeads == 1 && x == y && n > 1) return (x[0] - x[1]) * (x[0] + x[1]) - short_dot(n - 2, x + 2, x + 2);
    const double heads = kHeads == 1 ? x[0] * y[0] : x[0] * y[kHeads - 1] + x[kHeads - 1] * y[0];
    return heads - short_dot(n - kHeads, x + kHeads, y + kHeads);
  }
  /// Multiplies the first head of a rotated cone by ρ, and divides the second.
  static void boost(double rho, double* x) {
    if constexpr (kHeads == 2) {
      x[0] *= rho;
      x[1] /= rho;
    }
  }
  /// The distance from the axis.
  static double radius(Index n, const double* x) {
    const double across = kAxis * (x[0] - x[kHeads - 1]);
    return std::sqrt(across * across + short_dot(n - kHeads, x + kHeads, x + kHeads));
  }
  /// out = factor (2 w wᵀ − J) v, which must not overlap.
  static void quadratic(Index n, double factor, const double* w, const double* v, double* out) {
    const double twice = 2 * short_dot(n, w, v);
    for (Index i = 0; i < n; ++i) out[i] = factor * (twice * w[i] - reflected(v, i));
  }
};

template <Index kHeads>
class LorentzFactor final : public BlockFactor, Lorentz<kHeads> {
 public:
  explicit LorentzFactor(Index n) : n_(n) {}

  bool factor(const double* x) override {
    det_ = this->form(n_, x, x);
    return this->head(x) > 0 && det_ > 0 && std::isfinite(det_);
  }

  // The eigenvalues of the direction relative to x are the roots ρ of det(direction − ρ x).
  double step_to_boundary(const double* x, const double* direction, double limit, double /*tolerance*/,
                          Workspace& /*space*/) const override {
    const double a = this->form(n_, direction, direction);
    const double b = this->form(n_, x, direction);
    const double root = std::sqrt(std::max(b * b - a * det_, 0.0));
    const double lowest = b > 0 ? a / (b + root) : (b - root) / det_;
    return limit * lowest < -1 ? -1 / lowest : limit;
  }

  [[nodiscard]] double det() const { return det_; }

 private:
  Index n_;
  double det_ = 1;
};

template <Index kHeads>
class LorentzMap final : public BlockMap, Lorentz<kHeads> {
 public:
  explicit LorentzMap(Index n) : n_(n), w_(n) {}

  static const LorentzMap& of(const BlockMap& map) { return static_cast<const LorentzMap&>(map); }
  [[nodiscard]] const Vector& w() const { return w_; }
  [[nodiscard]] double eta() const { return eta_; }

  void linearise(Symmetrisation /*kind*/, const BlockPair& point, Workspace& /*space*/) override {
    const double x_size = std::sqrt(static_cast<const LorentzFactor<kHeads>&>(point.x_factor).det());
    s_size_ = std::sqrt(static_cast<const LorentzFactor<kHeads>&>(point.s_factor).det());
    s_ = point.s;
    eta_ = std::sqrt(x_size / s_size_);
    const double length = std::sqrt(2 + 2 * std::max(1.0, short_dot(n_, point.x, s_) / (x_size * s_size_)));
    const double of_x = 1 / (length * x_size);
    const double of_s = 1 / (length * s_size_);
    for (Index i = 0; i < n_; ++i) w_[i] = of_x * point.x[i] + of_s * this->reflected(s_, i);
  }
  void assign(const double* w) override {
    eta_ = std::sqrt(std::max(this->form(n_, w, w), 1e-16 * w[0] * w[kHeads - 1]));
    for (Index i = 0; i < n_; ++i) w_[i] = w[i] / eta_;
  }
  void save(double* numbers) const override { *std::ranges::copy(w_, numbers).out = eta_; }
  void load(const double* numbers) override {
    w_.assign(numbers, numbers + n_);
    eta_ = numbers[n_];
  }
  void assign_copy(const BlockMap& d) override {
    w_ = of(d).w_;
    eta_ = of(d).eta_;
  }
  // The map of the point D₀(w⁻¹).
  void assign_commutator(const BlockMap& reference, const BlockMap& d, Workspace& /*space*/) override {
    const Vector& first = of(reference).w_;
    const double twice = 2 * this->form(n_, first.data(), of(d).w_.data());
    for (Index i = 0; i < n_; ++i) w_[i] = twice * first[i] - of(d).w_[i];
    eta_ = of(reference).eta_ * (of(reference).eta_ / of(d).eta_);
  }

  // With R the root of D and λ = R s, the second-order term is R u, where λ ∘ u = p ∘ q for p = R⁻¹ dx and q
  // = R ds.
  void centre(double mu, const BlockDirection& direction, double* out, Workspace& space) const override {
    const Index n = n_;
    std::fill_n(out, n, 0.0);
    if (direction.x != nullptr) {
      double* v = space.doubles(0, 5 * n);
      double* lambda = v + n;
      double* q = lambda + n;
      double* u = q + n;
      double* p = u + n;
      const double rho = imbalance();
      std::ranges::copy(w_, v);
      this->boost(1 / rho, v);
      const double unit = 1 / std::sqrt(2 + 2 * this->head(v));
      for (Index i = 0; i < n; ++i) v[i] *= unit;
      this->add_axis(unit, v);
      for (const auto& [from, to] : {std::pair(s_, lambda), std::pair(direction.s, q)}) {
        std::copy_n(from, n, u);
        this->boost(rho, u);
        this->quadratic(n, eta_, v, u, to);
      }
      for (Index i = 0; i < n; ++i) u[i] = this->reflected(direction.x, i);
      this->boost(rho, u);
      this->quadratic(n, 1 / eta_, v, u, out);
      for (Index i = 0; i < n; ++i) p[i] = -this->reflected(out, i);
      const double p_head = this->head(p);
      const double q_head = this->head(q);
      for (Index i = 0; i < n; ++i) u[i] = p_head * q[i] + q_head * p[i];
      this->add_axis(-this->form(n, p, q), u);
      const double height = this->form(n, lambda, u) / (eta_ * s_size_ * eta_ * s_size_);
      const double inverse = 1 / this->head(lambda);
      for (Index i = 0; i < n; ++i) u[i] = inverse * (u[i] - height * lambda[i]);
      this->add_axis(height - this->head(u), u);
      this->quadratic(n, eta_, v, u, out);
      this->boost(rho, out);
    }
    const double factor = mu / (s_size_ * s_size_);
    for (Index i = 0; i < n; ++i) out[i] += factor * this->reflected(s_, i);
  }
  void scaling_point(double* w) const override {
    for (Index i = 0; i < n_; ++i) w[i] = eta_ * w_[i];
  }

  void apply(const double* v, double* out, Workspace& /*space*/) const override {
    this->quadratic(n_, eta_ * eta_, w_.data(), v, out);
  }
  void apply_on_support(const double* v, std::span<const Position> /*support*/, bool /*precise*/, double* out,
                        Workspace& space) const override {
    apply(v, out, space);
  }
  [[nodiscard]] double work_on_support(Index /*support*/, bool /*precise*/) const override {
    return 6 * work::kStream * static_cast<double>(n_) + 4 * work::kGather;
  }

  [[nodiscard]] double quadratic_form(const ConstraintPart& a) const override {
    double squares = 0;
    double along_w = 0;
    double along_e = 0;
    const double rho = imbalance();
    for (std::size_t k = 0; k < a.places.size(); ++k) {
      const Index i = a.support[a.places[k]].row;
      const double value = a.values[k] * (i >= kHeads ? 1 : i == 0 ? rho : 1 / rho);
      squares += value * value;
      along_w += a.values[k] * w_[i];
      along_e += i < kHeads ? this->kAxis * value : 0;
    }
    return eta_ * eta_ * std::max(squares + 2 * (along_w * along_w - along_e * along_e), 1e-15 * squares);
  }
  [[nodiscard]] double magnitude(const ConstraintPart& a) const override {
    double sum = 0;
    for (std::size_t k = 0; k < a.places.size(); ++k) {
      const Index i = a.support[a.places[k]].row;
      sum += a.values[k] * a.values[k] * ((i < kHeads ? 0 : 1) + 2 * w_[i] * w_[i]);
    }
    return eta_ * eta_ * sum;
  }

  void expand(double* diagonal, double* weights, double* vectors, Index stride) const override {
    std::fill_n(diagonal, n_, eta_ * eta_);
    std::ranges::copy(w_, vectors);
    std::fill_n(vectors + stride, kHeads, this->kAxis);
    const double rho = imbalance();
    this->boost(rho * rho, diagonal);
    this->boost(rho, vectors + stride);
    weights[0] = 2 * eta_ * eta_;
    weights[1] = -weights[0];
  }

 private:
  [[nodiscard]] double imbalance() const { return kHeads == 1 ? 1 : std::sqrt(w_[0] / w_[kHeads - 1]); }

  Index n_;
  Vector w_;
  double eta_ = 1;
  const double* s_ = nullptr;
  double s_size_ = 1;  // √det s
};

// With t = η, and w = h e + u for a u across the axis, F = (I − (e uᵀ + u eᵀ) / h) / 2.
template <Index kHeads>
class LorentzFilter final : public BlockFilter, Lorentz<kHeads> {
 public:
  void prepare(const BlockMap& map, const double* /*x*/, const double* /*s*/, double* t) override {
    u_ = LorentzMap<kHeads>::of(map).w();
    std::fill_n(t, u_.size(), LorentzMap<kHeads>::of(map).eta());
    const double height = this->head(u_.data());

    this->add_axis(-height, u_.data());
    for (double& value : u_) value /= 2 * height;
  }
  void apply(double* v, Workspace& /*space*/) const override { filter(1, v, v); }
  void apply_negated(const float* v, float* out, Workspace& /*space*/) const override { filter(-1, v, out); }
  [[nodiscard]] double work() const override { return 3 * work::kStream * static_cast<double>(u_.size()); }

 private:
  template <class Real>
  void filter(double sign, const Real* v, Real* out) const {
    const double height = this->head(v);
    double across = 0;
    for (std::size_t i = 0; i < u_.size(); ++i) {
      across += u_[i] * v[i];
      out[i] = static_cast<Real>(sign * (0.5 * v[i] - height * u_[i]));
    }
    this->add_axis(-sign * across, out);
  }

  Vector u_;
};

// D is a multiple of I but for two eigenvalues, which cost a Krylov method about two steps.
template <Index kHeads>
class LorentzLowRank final : public BlockLowRank, Lorentz<kHeads> {
 public:
  Vector decompose(const BlockMap& map) override {
    map_ = &map;
    return {};
  }
  void split(Index /*rank*/, double* w0) override { map_->scaling_point(w0); }
  void split_entrywise(const BlockMap& map, Index /*rank*/, double* t, double* w) override {
    const auto& own = LorentzMap<kHeads>::of(map);
    std::fill_n(t, own.w().size(), own.eta());
    std::fill_n(w, own.w().size(), 0.0);
    this->add_axis(own.eta(), w);
  }

 private:
  const BlockMap* map_ = nullptr;
};

// v has the eigenvalues h ± r along e ± u, for a unit u across the axis. Where their signs differ, the
// derivative keeps e + u, drops e − u, and scales the rest by the positive one's share of their distance.
template <Index kHeads>
class LorentzProjection final : public BlockProjection, Lorentz<kHeads> {
 public:
  explicit LorentzProjection(Index n) : n_(n), u_(n) {}

  void project(const double* v, bool /*precise*/, double* x) override {
    std::copy_n(v, n_, x);
    second_order_cone(kHeads == 2).project(n_, x);
    const double height = this->head(v);
    const double radius = this->radius(n_, v);
    upper_ = height + radius;
    lower_ = height - radius;
    if (upper_ <= 0 || lower_ >= 0) return;
    for (Index i = 0; i < n_; ++i) u_[i] = v[i] / radius;
    this->add_axis(-height / radius, u_.data());
  }
  void stretch(double factor) override { lower_ *= factor; }
  void derive(const float* d, float* out, Workspace& /*space*/) const override { slope(d, out); }
  [[nodiscard]] double work() const override {
    return 3 * work::kStream * static_cast<double>(n_) + 4 * work::kGather;
  }

  double linearise(const double* v, double* x) override {
    project(v, true, x);
    return std::min(std::abs(upper_), std::abs(lower_));
  }
  void apply(const double* d, double* out, Workspace& /*space*/) const override { slope(d, out); }
  void smooth(double mu, BlockMap& map) const override {
    const bool is_flat = upper_ <= 0 || lower_ >= 0;
    const double ratio = is_flat ? 1 : -upper_ / lower_;
    const double high = std::sqrt(upper_ > 0 ? ratio / mu : mu);
    const double low = is_flat ? high : std::sqrt(ratio * mu);
    Vector w(n_);
    scale((high - low) / 2, u_, w);
    this->add_axis((high + low) / 2, w.data());
    map.assign(w.data());
  }

 private:
  template <class Real>
  void slope(const Real* d, Real* out) const {
    if (upper_ <= 0 || lower_ >= 0) {
      for (Index i = 0; i < n_; ++i) out[i] = upper_ > 0 ? d[i] : 0;
      return;
    }
    const double share = upper_ / (upper_ - lower_);
    const double height = this->head(d);
    double across = 0;
    for (Index i = 0; i < n_; ++i) across += u_[i] * d[i];
    const double kept = (height + across) / 2;
    for (Index i = 0; i < n_; ++i) out[i] = static_cast<Real>(share * d[i] + (kept - share * across) * u_[i]);
    this->add_axis(kept - share * height, out);
  }

  Index n_;
  Vector u_;
  double upper_ = 0, lower_ = 0;
};

template <Index kHeads>
class LorentzCone final : public VectorCone, Lorentz<kHeads> {
  [[nodiscard]] std::unique_ptr<BlockProjection> make_projection(Index n) const override {
    return std::make_unique<LorentzProjection<kHeads>>(n);
  }
  [[nodiscard]] Index degree(Index /*n*/) const override { return 1; }
  [[nodiscard]] bool separable() const override { return false; }
  [[nodiscard]] std::array<Index, 3> terms(Index n) const override { return {n, kHeads, 0}; }

  void add_identity(Index /*n*/, double value, double* x) const override { this->add_axis(value, x); }
  void project(Index n, double* x) const override {
    const double height = this->head(x);
    const double radius = this->radius(n, x);
    if (radius <= height) return;
    const double kept = std::max(0.0, (height + radius) / 2);
    const double factor = kept > 0 ? kept / radius : 0;
    for (Index i = 0; i < n; ++i) x[i] *= factor;
    this->add_axis(kept - factor * height, x);
  }
  // Through det x, which loses no digits where the heads of a rotated cone are far apart.
  [[nodiscard]] double violation(Index n, const double* x) const override {
    const double height = this->head(x);
    const double radius = this->radius(n, x);
    return height > 0 ? std::max(0.0, -this->form(n, x, x) / (height + radius)) : radius - height;
  }

  [[nodiscard]] std::unique_ptr<BlockFactor> make_factor(Index n) const override {
    return std::make_unique<LorentzFactor<kHeads>>(n);
  }
  [[nodiscard]] std::unique_ptr<BlockMap> make_map(Index n) const override {
    return std::make_unique<LorentzMap<kHeads>>(n);
  }
  [[nodiscard]] std::unique_ptr<BlockFilter> make_filter(Index /*n*/) const override {
    return std::make_unique<LorentzFilter<kHeads>>();
  }
  [[nodiscard]] std::unique_ptr<BlockLowRank> make_low_rank(Index /*n*/) const override {
    return std::make_unique<LorentzLowRank<kHeads>>();
  }
};

}  // namespace

const Cone& second_order_cone(bool rotated) {
  static const LorentzCone<1> plain;
  static const LorentzCone<2> turned;
  if (rotated) return turned;
  return plain;
}

}  // namespace krysdp::linalg
