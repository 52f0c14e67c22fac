// With tᵢⱼ = √τ dᵢ dⱼ and dᵢ ≈ √Wᵢᵢ, F(V) = Q (Φ ∘ (Qᵀ V Q)) Qᵀ with Φᵢⱼ = τ / (τ + wᵢ wⱼ), where (w, Q) are
// the eigenpairs of Wᵢⱼ / (dᵢ dⱼ). τ makes ‖X / t‖ = ‖t ∘ S‖.
//
// For a map of AHO, t, Q and Φ are its own.
//
// Φ is nearly 1 between the small eigenvalues and nearly 0 between the large. Whichever set is bigger is
// dropped: with k eigenvectors kept, F or I − F costs 8 n² k flops.
#include <algorithm>
#include <cmath>

#include "linalg/cones/semidefinite/parts.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::linalg::semidefinite {
namespace {

constexpr float kRootTwo = std::numbers::sqrt2_v<float>;

KRYSDP_VECTORISED void multiply_entries(Index count, const float* weights, float* values) {
  for (Index i = 0; i < count; ++i) values[i] *= weights[i];
}

KRYSDP_VECTORISED void subtract_entries(Index count, const float* a, float factor, const float* b,
                                        float* out) {
  for (Index i = 0; i < count; ++i) out[i] = a[i] - factor * b[i];
}

class Filter final : public BlockFilter {
 public:
  explicit Filter(Index n) : n_(n), w_(n) {}

  void prepare(const BlockMap& map, const double* x, const double* s, double* t) override {
    aho_ = Map::of(map).aho() ? &*Map::of(map).aho() : nullptr;
    if (aho_ != nullptr) {
      for (Index j = 0; j < n_; ++j) scale(aho_->scales()[j], aho_->scales(), Span(t + j * n_, n_));
      return;
    }
    q_.resize(n_ * n_);
    single_q_.resize(n_ * n_);
    decompose(Map::of(map), t);
    double primal = 0;
    double dual = 0;
    for (Index i = 0; i < n_ * n_; ++i) {
      primal += (x[i] / t[i]) * (x[i] / t[i]);
      dual += (s[i] * t[i]) * (s[i] * t[i]);
    }
    tau_ = std::sqrt(primal / dual);
    scale(std::sqrt(tau_), View(t, n_ * n_), Span(t, n_ * n_));
    std::ranges::transform(q_, single_q_.begin(), flushed);
  }

  void truncate(double threshold) override {
    Index small = 0;
    Index large = 0;
    while (small < n_ && phi(small, small) > 1 - threshold) ++small;
    while (large < n_ && phi(n_ - 1 - large, n_ - 1 - large) < threshold) ++large;
    count_ = std::max<Index>(1, n_ - std::max(small, large));
    keeps_large_ = small >= large;
    first_ = keeps_large_ ? n_ - count_ : 0;
    weights_.resize(n_ * count_);
    for (Index j = 0; j < count_; ++j) {
      for (Index i = 0; i < n_; ++i) {
        // The sum of the result and its transpose counts a pair of kept eigenvectors twice.
        const double share = i >= first_ && i < first_ + count_ ? 0.5 : 1;
        const double value = phi(i, first_ + j);
        weights_[i + j * n_] = flushed(share * (keeps_large_ ? 1 - value : -value));
      }
    }
  }

  void apply_to_target(double* v, Workspace& space) const override {
    if (aho_ == nullptr) apply(v, space);
  }

  void apply(double* v, Workspace& space) const override {
    const Index n = n_;
    if (aho_ != nullptr) {
      const double size = norm(View(v, n * n)) + 1e-300;
      float* packed = space.floats(3, column_start(n, n));
      semidefinite_cone().iterative()->pack(n, 1 / size, v, packed);
      apply_negated(packed, packed, space);
      std::fill_n(v, n * n, 0.0);
      return semidefinite_cone().iterative()->add_unpacked(n, -size, packed, v);
    }
    double* scratch = space.doubles(0, n * n);
    congruence(n, transposed(q_.data(), n), v, v, scratch);
    for_ranges(n, 4 * n * n, [&](Index begin, Index end) {
      for (Index j = begin; j < end; ++j) {
        for (Index i = 0; i < n; ++i) v[i + j * n] *= phi(i, j);
      }
    });
    congruence(n, plain(q_.data(), n), v, v, scratch);
  }

  // With Qₖ the kept eigenvectors: Y = Q (weights ∘ (Qᵀ V Qₖ)), and the result is Y Qₖᵀ + Qₖ Yᵀ.
  // The matrices are √2 times their values, which leaves only the diagonals to rescale.
  void apply_negated(const float* v, float* out, Workspace& space) const override {
    const Index n = n_;
    const float* q = (aho_ != nullptr ? aho_->eigenvectors() : single_q_).data();
    float* full = space.floats(0, n * n);
    float* tall = space.floats(1, n * count_);
    float* rotated = space.floats(2, n * count_);
    for_packed_columns(n, [&](Index j, Index start) {
      std::copy_n(v + start, n - j, full + j * (n + 1));
      full[j * (n + 1)] *= kRootTwo;
    });
    // The columns of Y are independent, so each thread takes its own through all three products.
    for_ranges(count_, n * count_, [&](Index begin, Index end) {
      const Index width = end - begin;
      multiply_by_lower(n, width, full, q + (first_ + begin) * n, tall + begin * n);
      multiply(n, width, n, transposed(q, n), plain<float>(tall + begin * n, n), rotated + begin * n, n);
      multiply_entries(n * width, weights_.data() + begin * n, rotated + begin * n);
      multiply(n, width, n, plain(q, n), plain<float>(rotated + begin * n, n), tall + begin * n, n);
    });
    symmetric_outer(n, count_, tall, q + first_ * n, full);
    for_packed_columns(n, [&](Index j, Index start) {
      full[j * (n + 1)] /= kRootTwo;
      subtract_entries(n - j, full + j * (n + 1), keeps_large_ ? 1 : 0, v + start, out + start);
    });
  }

  [[nodiscard]] double work() const override {
    const auto n = static_cast<double>(n_);
    return 0.6 * 8 * n * (n + 40) * static_cast<double>(count_) + 4 * work::kCall + 3 * work::kStream * n * n;
  }

 private:
  [[nodiscard]] double phi(Index i, Index j) const {
    if (aho_ != nullptr) return aho_->phi(i, j);
    const double product = w_[i] * w_[j];
    return tau_ / (tau_ + product / (1 + damping_ * product));
  }

  void decompose(const Map& map, double* t) {
    const Index n = n_;
    damping_ = map.damping();
    if (damping_ > 0) {
      // A damped map is diagonal only in W's own eigenvectors, so d stays 1.
      std::fill_n(t, n * n, 1.0);
      q_ = map.eigenvectors();
      w_ = map.eigenvalues();
      return;
    }
    const Vector d = diagonal_scales(n, map.q());
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) {
        t[i + j * n] = d[i] * d[j];
        q_[i + j * n] = map.q()[i + j * n] / (d[i] * d[j]);
      }
    }
    eigen(n, q_.data(), w_.data(), true);
    for (double& value : w_) value = std::max(value, 0.0);
  }

  Index n_;
  const Aho* aho_ = nullptr;
  Vector q_, w_;
  double tau_ = 1, damping_ = 0;
  std::vector<float> single_q_, weights_;
  Index first_ = 0, count_ = 0;  // of the kept eigenvectors
  bool keeps_large_ = true;      // then the weights are those of I − F
};

}  // namespace

std::unique_ptr<BlockFilter> make_filter(Index n) {
  return std::make_unique<Filter>(n);
}

}  // namespace krysdp::linalg::semidefinite
