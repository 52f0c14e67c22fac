// The seam between the kinds of block and everything else. A kind implements Cone, a BlockFactor and a
// BlockMap; what only Krylov solves and splitting need is optional, in iterative.hpp. The rest of the solver
// sees a block only as numbers, with dot() as their inner product.
//
// Linearising X S = μI and making it symmetric gives  ΔX + D(ΔS) = μS⁻¹ − X − (second-order term), with a
// positive definite map D. Every point w inside a cone has such a map of its own, the one that takes w⁻¹ to
// w: W V W for a matrix, and w² v for a number. In a cone that is not its own dual, S⁻¹ stands for minus the
// gradient of the dual barrier, and D is any map that takes S to X and X⁻¹ to S⁻¹.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <span>
#include <stdexcept>
#include <vector>

#include "linalg/cones/position.hpp"
#include "linalg/dense/vector.hpp"

namespace krysdp::linalg {

class IterativeParts;
class Workspace;

/// A map of the last kind gives only a filter, and a centre() for that filter. On a vector it is
/// Nesterov–Todd.
enum class Symmetrisation { hkm, nesterov_todd, aho };

/// The proof that a block is inside its cone.
class BlockFactor {
 public:
  virtual ~BlockFactor() = default;

  /// Says that the block will usually be zero where `pattern` is.
  virtual void expect_pattern(const double* /*pattern*/) {}
  /// False if the block is not strictly inside. The factor is then unusable.
  virtual bool factor(const double* x) = 0;
  /// The largest α ≤ limit that keeps x + α direction in the cone, to a relative `tolerance`. x is the block
  /// that was factored.
  virtual double step_to_boundary(const double* x, const double* direction, double limit, double tolerance,
                                  Workspace& space) const = 0;
};

/// One block of a point, with factors that the same cone has made.
struct BlockPair {
  const double *x, *s;
  const BlockFactor &x_factor, &s_factor;
  /// A free variable x has D = free_weight × (x² + free_floor).
  double free_weight = 1, free_floor = 1;
};

/// One block of a direction, or null. The affine direction has ΔX = −X − D(ΔS), which a map may use.
struct BlockDirection {
  const double *x = nullptr, *s = nullptr;
  bool is_affine = false;
};

/// What one constraint has in one block: coordinates at support[places[k]].
struct ConstraintPart {
  const Position* support;
  std::span<const Index> places;
  const double* values;
};

/// D on one block. Where a function takes another map, the same cone has made it.
class BlockMap {
 public:
  virtual ~BlockMap() = default;

  /// Becomes the D of a point, which must stay unchanged while the map is in use.
  virtual void linearise(Symmetrisation kind, const BlockPair& point, Workspace& space) = 0;
  /// Becomes the map of w.
  virtual void assign(const double* w) = 0;
  /// Becomes a Nesterov–Todd map D that no longer depends on its point.
  virtual void assign_copy(const BlockMap& d) = 0;
  /// Becomes D₀ D⁻¹ D₀, for the map D₀ of a point and a D that linearise() has made.
  virtual void assign_commutator(const BlockMap& reference, const BlockMap& d, Workspace& space) = 0;
  /// Becomes (I + ρD)⁻¹ D. It then has no part of M. Only for cones that the papers' methods take.
  virtual void assign_damped(const BlockMap& /*d*/, double /*rho*/) {
    throw std::logic_error("this kind of block has no damped map");
  }

  /// What M needs of the map, as at most twice as many numbers as the block has, for another process. After
  /// load(), the map serves only to assemble M.
  virtual void save(double* numbers) const = 0;
  virtual void load(const double* numbers) = 0;

  /// After linearise(): μS⁻¹, less the second-order term of a direction unless that is null.
  virtual void centre(double mu, const BlockDirection& direction, double* out, Workspace& space) const = 0;
  /// The w whose map is D, or is close to it.
  virtual void scaling_point(double* w) const = 0;

  /// out = D(v). The two must not overlap.
  virtual void apply(const double* v, double* out, Workspace& space) const = 0;
  /// The same by solves with the factor of S, where D is HKM's on a matrix.
  virtual void apply_by_solves(const double* v, double* out, Workspace& space) const { apply(v, out, space); }
  /// The same, but `out` is right only on the support. Unless `precise`, it may be quicker and round worse.
  virtual void apply_on_support(const double* v, std::span<const Position> support, bool precise, double* out,
                                Workspace& space) const = 0;
  /// The counted work of that, for a v that is zero off a support of this size.
  [[nodiscard]] virtual double work_on_support(Index support, bool precise) const = 0;

  /// a•D(a), or an estimate of it where that would cost as much as apply().
  [[nodiscard]] virtual double quadratic_form(const ConstraintPart& a) const = 0;
  /// What a•D(a) would be if its terms did not cancel.
  [[nodiscard]] virtual double magnitude(const ConstraintPart& a) const = 0;

  /// On a matrix: the P and Q with D(V) = sym(P V Q), which may be the same. After assign_sides(), the map
  /// serves only to assemble M. An empty P stands for Q.
  [[nodiscard]] virtual std::array<const double*, 2> sides() const { return {}; }
  virtual void assign_sides(Vector&& /*p*/, Vector&& /*q*/) {}
  /// On a matrix with the Nesterov–Todd map: the G with W = G Gᵀ.
  [[nodiscard]] virtual const double* root() const { return nullptr; }
  /// On a block that is a vector, D is a diagonal plus the terms weight × v vᵀ that Cone::terms() describes.
  /// The vectors are `stride` apart.
  virtual void expand(double* /*diagonal*/, double* /*weights*/, double* /*vectors*/,
                      Index /*stride*/) const {}
};

/// A constraint's part in a block, with the row of M that the constraint has.
struct SchurPart {
  Index row;
  ConstraintPart entries;
};

constexpr Index kSchurLanes = 8;
struct SchurColumn {
  Index part;
  double* values;
};

/// The share of M = A D Aᵀ from a block that is a matrix. A part is an index into the list that it was made
/// from.
class BlockSchur {
 public:
  virtual ~BlockSchur() = default;

  [[nodiscard]] virtual double work() const = 0;
  /// Adds the columns of up to kSchurLanes ascending parts, each from its own row down.
  virtual void add_columns(std::span<const SchurColumn> columns, const BlockMap& map,
                           Workspace& space) const = 0;
  /// Appends the rows that a part's column touches, in any order and perhaps more than once.
  virtual void list_rows(Index part, std::vector<Index>& rows) const = 0;
};

/// A kind of block. `n` is always the block's order.
class Cone {
 public:
  virtual ~Cone() = default;

  /// Entry (row, column) is number row + column × stride. A block that is a vector has stride 0.
  [[nodiscard]] virtual Index stride(Index n) const = 0;
  [[nodiscard]] virtual Index size(Index n) const = 0;
  /// Of the barrier: X•S = μ × degree on the central path.
  [[nodiscard]] virtual Index degree(Index n) const = 0;
  /// The cone of S, if X is in this one. That of free variables is marked by is_free().
  [[nodiscard]] virtual const Cone& dual() const { return *this; }
  /// Of a power cone.
  [[nodiscard]] virtual double exponent() const { return 0; }
  /// True if each number is a cone of its own, so that D couples none of them.
  [[nodiscard]] virtual bool separable() const = 0;
  /// True if X can be anything, so that S has to be zero.
  [[nodiscard]] bool is_free() const { return degree(1) == 0; }
  /// True if each number has a sign of its own, like a slack variable.
  [[nodiscard]] bool is_orthant() const { return separable() && !is_free(); }
  /// For each term of BlockMap::expand(), how many leading numbers its vector has. Zero for a term that is
  /// not there. A negative term is never longer than the positive one that outweighs it.
  [[nodiscard]] virtual std::array<Index, 3> terms(Index /*n*/) const { return {}; }
  /// The counted work of a product of two blocks.
  [[nodiscard]] virtual double product_work(Index n) const = 0;

  virtual void add_identity(Index n, double value, double* x) const = 0;
  /// x becomes the nearest point of the cone.
  virtual void project(Index n, double* x) const = 0;
  /// The least multiple of the identity that takes x into the cone, or zero.
  [[nodiscard]] virtual double violation(Index n, const double* x) const = 0;
  /// The degree(n) eigenvalues of X S. False unless both are strictly inside. It overwrites both. Only for
  /// cones that the papers' methods take.
  virtual bool products(Index /*n*/, double* /*x*/, double* /*s*/, double* /*out*/) const {
    throw std::logic_error("this kind of block has no eigenvalues of X S");
  }

  [[nodiscard]] virtual std::unique_ptr<BlockFactor> make_factor(Index n) const = 0;
  [[nodiscard]] virtual std::unique_ptr<BlockMap> make_map(Index n) const = 0;
  /// The parts are in the order of their rows. Null for a block that is a vector: see VectorSchur.
  [[nodiscard]] virtual std::unique_ptr<BlockSchur> make_schur(Index /*n*/,
                                                               std::span<const SchurPart> /*parts*/) const {
    return nullptr;
  }
  /// Without them, a problem is left to a factor of M and to the diagonal preconditioner.
  [[nodiscard]] virtual const IterativeParts* iterative() const { return nullptr; }
};

/// Vectors with no negative entry: the diagonal blocks of an SDPA file.
const Cone& orthant();
const Cone& free_space();
/// x₀ ≥ ‖(x₁, x₂, ...)‖, or if rotated, 2 x₀ x₁ ≥ ‖(x₂, ...)‖² with x₀ and x₁ not negative.
const Cone& second_order_cone(bool rotated);
const Cone& semidefinite_cone();
/// x₀ ≥ x₁ exp(x₂ / x₁) with x₁ ≥ 0, and x₀^α x₁^(1−α) ≥ |x₂| with x₀, x₁ ≥ 0.
const Cone& exponential_cone();
const Cone& power_cone(double exponent);

}  // namespace krysdp::linalg
