// V = Q Λ Qᵀ projects to Q Λ₊ Qᵀ. The derivative takes D to Q (Ω ∘ (Qᵀ D Q)) Qᵀ, where Ω is 1 between
// positive eigenvalues, 0 between negative ones, and λᵢ / (λᵢ − λⱼ) between a positive and a negative one.
//
// Let K hold the eigenvectors of the rarer sign, and R the rest. The part of that sign has the derivative
//
//     Y Kᵀ + K Yᵀ,      Y = D K / 2 + R ((Ω − ½) ∘ (Rᵀ D K)),
//
// which costs under 8 n² k flops for k columns of K, all in matrix products of single precision.
//
// If V embeds a Hermitian matrix, its eigenvectors come in pairs, and one of each pair is enough in K. That
// halves the work. The data are then taken to keep that form, and so D to have it too.
#include <algorithm>
#include <cmath>

#include "linalg/cones/semidefinite/parts.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/dense/embedded.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::linalg::semidefinite {
namespace {

KRYSDP_VECTORISED void weigh_pairs(Index count, float own, const float* others, float* values) {
  for (Index i = 0; i < count; ++i) values[i] *= (own - others[i]) / (own + others[i]);
}

KRYSDP_VECTORISED void finish_column(Index count, float kept, const float* d, float factor, const float* part,
                                     float* out) {
  for (Index i = 0; i < count; ++i) out[i] = kept * d[i] + factor * part[i];
}

class Projection final : public BlockProjection {
 public:
  explicit Projection(Index n) : n_(n), q_(n * n), sizes_(n) {}

  void project(const double* v, bool precise, double* x) override {
    const Index n = n_;
    // Single precision has few exponents, so it sees V at unit size.
    const double size = std::max(norm(View(v, n * n)), 1e-300);
    if (!std::isfinite(size)) throw NumericalError("a matrix has overflowed");
    constexpr Index kLeastEmbedded = 16;
    copies_ = n >= kLeastEmbedded &&
                      is_embedded(n, v, (precise ? 1e-10 : 1e-7) * size / std::sqrt(static_cast<double>(n)))
                  ? 2
                  : 1;
    Vector values(n);
    if (precise) {
      std::copy_n(v, n * n, x);
      copies_ == 2 ? eigen_embedded(n, x, values.data()) : eigen(n, x, values.data(), true);
      std::transform(x, x + n * n, q_.begin(), flushed);
      if (!basis_.empty()) {
        std::copy_n(x, n * n, basis_.begin());
        values_ = values;
      }
    } else {
      std::transform(v, v + n * n, q_.begin(),
                     [unit = 1 / size](double value) { return flushed(unit * value); });
      copies_ == 2 ? eigen_embedded(n, q_.data(), sizes_.data()) : eigen(n, q_.data(), sizes_.data());
      for (float& value : q_) value = std::abs(value) < 1e-12F ? 0 : value;
      for (Index j = 0; j < n; ++j) values[j] = size * sizes_[j];
    }
    for (Index j = 0; j < n; ++j) sizes_[j] = static_cast<float>(std::abs(values[j]) / size + 1e-20);
    negative_ = std::ranges::count_if(values, [](double value) { return value <= 0; });
    Vector roots(n * count());
    kept_.resize(n * count());
    for (Index j = 0; j < count(); ++j) {
      const double root = std::sqrt(static_cast<double>(copies_) * std::abs(values[column(j)]));
      for (Index i = 0, at = column(j) * n; i < n; ++i)
        roots[i + j * n] = root * (precise ? x[at + i] : q_[at + i]);
      std::copy_n(&q_[column(j) * n], n, &kept_[j * n]);
    }
    scale(keeps_positive() ? 0 : 1, View(v, n * n), Span(x, n * n));
    if (count() > 0) add_gram(n, count(), 1, roots.data(), x);
    if (copies_ == 2) add_turned(n, 0.5, x);
    mirror_lower(n, x);
  }

  void stretch(double factor) override {
    for (Index j = 0; j < negative_; ++j) sizes_[j] *= static_cast<float>(factor);
  }

  // The matrices are √2 times their values, which leaves only the diagonals to rescale.
  void derive(const float* d, float* out, Workspace& space) const override {
    constexpr float kRoot = std::numbers::sqrt2_v<float>;
    const Index n = n_;
    const Index k = count();
    const Index others = n - copies_ * k;
    const Index rest = keeps_positive() ? 0 : negative_;
    const float kept = keeps_positive() ? 0 : 1;
    if (k == 0) return finish_column(column_start(n, n), kept, d, 0, d, out);
    float* full = space.floats(0, n * n);
    float* tall = space.floats(1, n * k);
    float* across = space.floats(2, others * k);
    for_packed_columns(n, [&](Index j, Index start) {
      std::copy_n(d + start, n - j, full + j * (n + 1));
      full[j * (n + 1)] *= kRoot;
    });
    multiply_by_lower(n, k, full, kept_.data(), tall);
    multiply(others, k, n, transposed(&q_[rest * n], n), plain<float>(tall, n), across, others);
    for (Index j = 0; j < k; ++j) weigh_pairs(others, sizes_[column(j)], &sizes_[rest], across + j * others);
    multiply(n, k, others, plain(&q_[rest * n], n), plain<float>(across, others), tall, n, 1.0F);  // 2 Y
    symmetric_outer(n, k, tall, kept_.data(), full);
    if (copies_ == 2) add_turned(n, 1.0F, full);
    for_packed_columns(n, [&](Index j, Index start) {
      full[j * (n + 1)] /= kRoot;
      finish_column(n - j, kept, d + start, 0.5F - kept, full + j * (n + 1), out + start);
    });
  }

  [[nodiscard]] double work() const override {
    const auto n = static_cast<double>(n_);
    return 4 * n * (n + 40) * static_cast<double>(count()) + 2 * work::kCall + 3 * work::kStream * n * n;
  }

  double linearise(const double* v, double* x) override {
    basis_.resize(n_ * n_);
    project(v, true, x);
    return margin();
  }

  void apply(const double* d, double* out, Workspace& space) const override {
    const Index n = n_;
    const Index k = copies_ * count();
    const double kept = keeps_positive() ? 0 : 1;
    if (k == 0) return scale(kept, View(d, n * n), Span(out, n * n));
    const double* own = &basis_[column(0) * n];
    double* tall = space.doubles(0, n * k);
    double* turned = space.doubles(1, n * k);
    multiply(n, k, n, plain(d, n), plain(own, n), tall, n);
    multiply(n, k, n, transposed(basis_.data(), n), plain<double>(tall, n), turned, n);
    for (Index j = 0; j < k; ++j) {
      const double value = values_[column(0) + j];
      for (Index i = 0; i < n; ++i)
        turned[i + j * n] *= (values_[i] > 0) == (value > 0) ? 1 : 2 * value / (value - values_[i]);
    }
    multiply(n, k, n, plain(basis_.data(), n), plain<double>(turned, n), tall, n);  // 2 Y
    multiply(n, n, k, plain<double>(tall, n), transposed(own, n), out, n);
    symmetrise(n, out);
    combine(1 - 2 * kept, View(out, n * n), kept, View(d, n * n), Span(out, n * n));
  }

  // The map of w has the products of w's eigenvalues. Between the two signs that is their ratio, as in F.
  void smooth(double mu, BlockMap& map) const override {
    const double high = std::max(values_.back(), 0.0);
    const double low = std::max(-values_.front(), 0.0);
    const double size = std::sqrt(mu) * (high * low > 0 ? std::sqrt(high * low) : high + low) + 1e-150;
    const double epsilon = std::clamp(margin() / 30, size / 100, size);
    Vector values = values_;
    for (double& value : values) value = smoothed(value, epsilon);
    Vector w(n_ * n_);
    from_spectrum(n_, basis_.data(), values.data(), w.data());
    map.assign(w.data());
  }

  void divide(double* r, Workspace& space) const override {
    const Index n = n_;
    congruence(n, transposed(basis_.data(), n), r, r, space.doubles(0, n * n));
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) r[i + j * n] /= std::abs(values_[i]) + std::abs(values_[j]) + 1e-300;
    }
    congruence(n, plain(basis_.data(), n), r, r, space.doubles(0, n * n));
  }

 private:
  [[nodiscard]] double margin() const {
    return std::abs(std::ranges::min(values_, {}, [](double value) { return std::abs(value); }));
  }
  [[nodiscard]] bool keeps_positive() const { return 2 * negative_ >= n_; }
  // The eigenvector that is column j of K.
  [[nodiscard]] Index column(Index j) const { return (keeps_positive() ? negative_ : 0) + copies_ * j; }
  [[nodiscard]] Index count() const { return (keeps_positive() ? n_ - negative_ : negative_) / copies_; }

  Index n_, negative_ = 0, copies_ = 1;
  std::vector<float> kept_;       // K
  std::vector<float> q_, sizes_;  // the eigenvectors, and the magnitudes of their ascending eigenvalues
  Vector basis_, values_;         // the same in double precision and with signs, after linearise()
};

}  // namespace

std::unique_ptr<BlockProjection> make_projection(Index n) {
  return std::make_unique<Projection>(n);
}

}  // namespace krysdp::linalg::semidefinite
