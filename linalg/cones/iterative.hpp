// The optional parts of a kind of block: a filter for the split system, a low-rank part for the
// preconditioners, a projection for splitting and for derivatives, and the packing of their vectors.
#pragma once

#include <cmath>

#include "linalg/cones/cone.hpp"

namespace krysdp::linalg {

/// F = (I + D̂)⁻¹, where D̂ is D in the variables ΔX / t and t ∘ ΔS.
class BlockFilter {
 public:
  virtual ~BlockFilter() = default;

  /// Chooses t, entry by entry. The map must be that of a point w, or a damped one.
  virtual void prepare(const BlockMap& map, const double* x, const double* s, double* t) = 0;
  /// Lets apply_negated() err by about this much.
  virtual void truncate(double /*threshold*/) {}
  /// v = F(v), as exactly as the map is defined.
  virtual void apply(double* v, Workspace& space) const = 0;
  /// The same for R̂_c, unless the map's centre() has done it.
  virtual void apply_to_target(double* v, Workspace& space) const { apply(v, space); }
  /// out = −F(v), packed.
  virtual void apply_negated(const float* v, float* out, Workspace& space) const = 0;
  [[nodiscard]] virtual double work() const = 0;
};

/// D = D₀ + B Z Bᵀ, where D₀ is the map of a point w₀ and B has few columns.
class BlockLowRank {
 public:
  /// Some of a row of B: `factor` times the values, in the columns from `first` on.
  struct Run {
    Index first = 0;
    std::span<const double> values{};
    double factor = 0;
  };

  virtual ~BlockLowRank() = default;

  /// Returns how far each eigenvalue of w that could be taken out stands above the rest, largest first.
  virtual Vector decompose(const BlockMap& map) = 0;
  /// Takes that many of them out, which gives B as many columns for each row of the block.
  virtual void split(Index rank, double* w0) = 0;
  /// The same, but D₀ is replaced by a map v ↦ t² ∘ v. Then D₀ + B Z Bᵀ is the map of the point w. Rank zero
  /// needs no decompose().
  virtual void split_entrywise(const BlockMap& map, Index rank, double* t, double* w) = 0;
  /// The row of B for a unit coordinate.
  [[nodiscard]] virtual std::array<Run, 2> row(Position /*position*/) const { return {}; }
  /// Of a matrix: the vectors that have been taken out, by rows. Entry (i, r) of a times them is column i ×
  /// rank + r of B.
  [[nodiscard]] virtual View vectors() const { return {}; }
  /// Adds Z⁻¹ to a matrix whose columns are `stride` apart.
  virtual void add_inverse_weights(double* /*matrix*/, Index /*stride*/) const {}
};

/// The projection on the cone, with its derivative at the last point.
class BlockProjection {
 public:
  virtual ~BlockProjection() = default;

  /// x becomes the point of the cone that is nearest to v. Unless `precise`, single precision will do.
  virtual void project(const double* v, bool precise, double* x) = 0;
  /// Moves the derivative to the point x + factor (v − x).
  virtual void stretch(double /*factor*/) {}
  /// The change of x for a small change d of v. Both are packed.
  virtual void derive(const float* d, float* out, Workspace& space) const = 0;
  /// The counted work of derive().
  [[nodiscard]] virtual double work() const = 0;

  /// Like project(), and keeps what the functions below need. Returns about how far v is from a point at
  /// which the projection has no derivative.
  virtual double linearise(const double* v, double* x) = 0;
  /// The derivative F, in double precision. The two must not overlap.
  virtual void apply(const double* d, double* out, Workspace& space) const = 0;
  /// The map becomes F (I − F)⁻¹, with about μ for zero and 1 / μ for infinity.
  virtual void smooth(double mu, BlockMap& map) const = 0;
  /// R becomes the G with |V| G + G |V| = R. Only for the kinds of an SDPA file.
  virtual void divide(double* /*r*/, Workspace& /*space*/) const {
    throw std::logic_error("this kind of block has no product X S");
  }
};

/// The w > 0 with ε (w − 1 / w) = λ.
inline double smoothed(double lambda, double epsilon) {
  const double larger = (std::abs(lambda) + std::hypot(lambda, 2 * epsilon)) / (2 * epsilon);
  return lambda > 0 ? larger : 1 / larger;
}

class IterativeParts {
 public:
  virtual ~IterativeParts() = default;

  /// Packed, a block holds each coordinate once, in single precision.
  [[nodiscard]] virtual Index packed_size(Index n) const = 0;
  [[nodiscard]] virtual Index packed_index(Index n, Position position) const = 0;
  virtual void pack(Index n, double factor, const double* x, float* packed) const = 0;
  virtual void add_unpacked(Index n, double factor, const float* packed, double* x) const = 0;

  [[nodiscard]] virtual std::unique_ptr<BlockFilter> make_filter(Index n) const = 0;
  [[nodiscard]] virtual std::unique_ptr<BlockLowRank> make_low_rank(Index n) const = 0;
  [[nodiscard]] virtual std::unique_ptr<BlockProjection> make_projection(Index n) const = 0;
};

/// A cone that has them.
class IterativeCone : public Cone, public IterativeParts {
 public:
  [[nodiscard]] const IterativeParts* iterative() const final { return this; }
};

}  // namespace krysdp::linalg
