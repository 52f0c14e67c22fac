// Write W = W₀ + U Uᵀ with U of k columns. Then a•D(a) = a•D₀(a) + (aU)•(Z aU) with Z = 2 W₀ + U Uᵀ (Zhang
// and Lavaei 2017; Habibi and others 2021). Entry (i, r) of aU is column i k + r of B.
#include <algorithm>
#include <cmath>

#include "linalg/cones/semidefinite/parts.hpp"
#include "linalg/dense/dense.hpp"

namespace krysdp::linalg::semidefinite {
namespace {

// An eigenvalue may go into U if it is this many times the median.
constexpr double kOutlier = 10;
// Woodbury's formula loses the square of an outlier's size to rounding, so a larger one is taken only up to
// this.
constexpr double kLargestOutlier = 1e5;

class LowRank final : public BlockLowRank {
 public:
  explicit LowRank(Index n) : n_(n), w_(n) {}

  Vector decompose(const BlockMap& map) override {
    map_ = &map;
    q_.resize(n_ * n_);
    map.scaling_point(q_.data());
    eigen(n_, q_.data(), w_.data(), true);
    for (double& value : w_) value = std::max(value, 1e-16 * w_.back());
    Vector outliers;
    for (Index i = n_ - 1; w_[i] > kOutlier * median(); --i) outliers.push_back(w_[i] / median());
    return outliers;
  }

  // W₀ has W's eigenvectors, with the k largest eigenvalues cut down to the median.
  void split(Index rank, double* w0) override {
    Vector values = take_out(rank);
    if (rank == 0) return map_->scaling_point(w0);
    from_spectrum(n_, q_.data(), values.data(), w0);
    for (Index j = 0; j < n_; ++j) values[j] = 1 / (w_[j] + values[j]);
    z_inverse_.resize(n_ * n_);
    from_spectrum(n_, q_.data(), values.data(), z_inverse_.data());
  }

  // The point is Δ + U Uᵀ, where Δ is the diagonal of that W₀.
  void split_entrywise(const BlockMap& map, Index rank, double* t, double* w) override {
    for (Index r = 0; r < rank; ++r) w_[n_ - 1 - r] = std::min(w_[n_ - 1 - r], kLargestOutlier * median());
    const Vector values = take_out(rank);
    Vector delta(n_);
    if (rank == 0) map.scaling_point(w);
    for (Index j = 0; j < n_; ++j) {
      if (rank == 0) delta[j] = w[j * (n_ + 1)];
      for (Index i = 0; i < n_ && rank > 0; ++i) delta[i] += values[j] * q_[i + j * n_] * q_[i + j * n_];
    }
    for (Index j = 0; j < n_; ++j) {
      for (Index i = 0; i < n_; ++i) t[i + j * n_] = std::sqrt(delta[i] * delta[j]);
    }
    std::fill_n(w, n_ * n_, 0.0);
    if (rank > 0)
      multiply_symmetric(n_, rank, transposed<double>(u_.data(), rank), plain<double>(u_.data(), rank), w);
    for (Index i = 0; i < n_; ++i) w[i * (n_ + 1)] += delta[i];
    if (rank == 0) return;
    Vector z(w, w + n_ * n_);
    for (Index i = 0; i < n_; ++i) z[i * (n_ + 1)] += delta[i];
    if (!cholesky(n_, z.data())) throw NumericalError("the low-rank preconditioner cannot be factored");
    z_inverse_.resize(n_ * n_);
    invert_from_factor(n_, z.data(), z_inverse_.data());
  }

  [[nodiscard]] std::array<Run, 2> row(Position position) const override {
    const auto run = [&](Index i, Index j) {
      return Run{i * rank_, View(u_).subspan(j * rank_, rank_), 1 / position.weight()};
    };
    return {run(position.row, position.column),
            position.row == position.column ? Run{} : run(position.column, position.row)};
  }

  [[nodiscard]] View vectors() const override { return u_; }

  void add_inverse_weights(double* matrix, Index stride) const override {
    for (Index column = 0; column < n_ * rank_; ++column) {
      double* out = matrix + column * stride + column % rank_;
      for (Index i = 0; i < n_; ++i) out[i * rank_] += z_inverse_[i + column / rank_ * n_];
    }
  }

 private:
  [[nodiscard]] double median() const { return w_[(n_ - 1) / 2]; }

  // Sets U, and returns the eigenvalues that are left.
  Vector take_out(Index rank) {
    rank_ = rank;
    Vector values = w_;
    u_.resize(n_ * rank);
    for (Index r = 0; r < rank; ++r) {
      const Index j = n_ - 1 - r;
      values[j] = median();
      for (Index i = 0; i < n_; ++i) u_[i * rank + r] = q_[i + j * n_] * std::sqrt(w_[j] - median());
    }
    return values;
  }

  Index n_, rank_ = 0;
  const BlockMap* map_ = nullptr;
  Vector q_, w_;
  Vector u_;  // by rows
  Vector z_inverse_;
};

}  // namespace

std::unique_ptr<BlockLowRank> make_low_rank(Index n) {
  return std::make_unique<LowRank>(n);
}

}  // namespace krysdp::linalg::semidefinite
