// M = M₀ + B Z Bᵀ, where M₀ = A D₀ Aᵀ, D₀ is D without its few large eigenvalues, and B has few columns.
#pragma once

#include <vector>

#include "krylov/preconditioners/tall_factor.hpp"
#include "linalg/schur/scaling_map.hpp"

namespace krysdp::krylov {

class LowRankSplit {
 public:
  explicit LowRankSplit(const linalg::ConstraintMap& constraints);

  /// Finds the eigenvalues that stand out.
  void decompose(const linalg::ScalingMap& map);
  /// Takes out those that stand out most, until B would have more columns than allowed.
  void split(linalg::Index allowed);

  /// The same, but D₀ becomes v ↦ t² ∘ v, and w0() the point whose map is D₀ with the low-rank part. With
  /// nothing allowed, it needs no decompose().
  void split_entrywise(const linalg::ScalingMap& map, linalg::Index allowed, linalg::Span t);

  [[nodiscard]] linalg::Index order() const { return offsets_.back(); }
  /// The columns that it takes to leave no eigenvalue within this factor of the largest.
  [[nodiscard]] linalg::Index order_to_gain(double factor) const;
  /// True if more columns would take more out.
  [[nodiscard]] bool held_back() const { return held_back_; }
  /// The point whose map is D₀.
  [[nodiscard]] const linalg::Vector& w0() const { return w0_; }
  [[nodiscard]] const TallFactor& b() const { return b_; }
  /// Adds Z⁻¹ to a matrix of order().
  void add_inverse_weights(double* matrix) const;

 private:
  std::vector<linalg::Index> choose_ranks(linalg::Index allowed);
  void form_tall_factor();
  [[nodiscard]] linalg::Vector framed_rows() const;

  const linalg::ConstraintMap& constraints_;
  std::vector<std::unique_ptr<linalg::BlockLowRank>> blocks_;
  std::vector<std::pair<double, linalg::Index>> outliers_;  // with their blocks, largest first
  std::vector<linalg::Index> offsets_{0};                   // of each block's columns
  bool held_back_ = false;
  linalg::Vector w0_;
  TallFactor b_;
};

/// Cholesky's factor of a matrix that `fill` writes, with the least relative shift of its diagonal that
/// works.
void factor_shifted(linalg::Index order, linalg::Vector& matrix, const std::function<void()>& fill,
                    const linalg::Poll& poll);

}  // namespace krysdp::krylov
