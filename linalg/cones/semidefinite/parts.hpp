// What the files of the semidefinite cone share. A block holds both triangles, by columns.
#pragma once

#include <optional>

#include "linalg/cones/iterative.hpp"
#include "linalg/cones/semidefinite/aho.hpp"
#include "linalg/cones/workspace.hpp"

namespace krysdp::linalg::semidefinite {

/// Where column j starts in a packed block, which holds the lower triangle with √2 off the diagonal.
inline Index column_start(Index n, Index j) {
  return j * n - j * (j - 1) / 2;
}

/// Calls visit(j, column_start(n, j)) for each column, with an even load on the threads.
template <class Visit>
void for_packed_columns(Index n, const Visit& visit) {
  for_ranges((n + 1) / 2, n * n / 2, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      visit(j, column_start(n, j));
      if (n - 1 - j != j) visit(n - 1 - j, column_start(n, n - 1 - j));
    }
  });
}

/// Cholesky's factor: CHOLMOD's while the block fits a pattern with a sparse factor, and otherwise LAPACK's.
class Factor final : public BlockFactor {
 public:
  explicit Factor(Index n) : n_(n) {}

  void expect_pattern(const double* pattern) override;
  bool factor(const double* x) override;
  double step_to_boundary(const double* x, const double* direction, double limit, double tolerance,
                          Workspace& space) const override;

  /// The dense factor, if sparse() is null.
  [[nodiscard]] const double* dense() const { return dense_.data(); }
  [[nodiscard]] const SparseCholesky* sparse() const {
    return sparse_ && sparse_->in_use ? &sparse_->factor : nullptr;
  }
  /// B = B A⁻¹.
  void solve_from_right(double* b, Workspace& space) const;
  void invert(double* inverse, Workspace& space) const;

 private:
  struct Sparse {
    SparseMatrix lower;
    SparseCholesky factor;
    SparseColumns direction;
    bool in_use = false;

    explicit Sparse(SparseMatrix pattern)
        : lower(std::move(pattern)), factor(lower, SparseCholesky::Form::lower) {}
    bool load(const double* matrix) const;
  };

  double lowest_relative_eigenvalue(const double* direction, double tolerance, double scale) const;

  Index n_;
  Vector dense_;
  std::unique_ptr<Sparse> sparse_;
};

/// D(V) = sym(P V Q), or with damping ρ, U (Ψ ∘ (Uᵀ V U)) Uᵀ with Ψᵢⱼ = wᵢwⱼ / (1 + ρ wᵢwⱼ), which P and Q
/// then only approximate.
class Map final : public BlockMap {
 public:
  explicit Map(Index n) : n_(n) {}
  static const Map& of(const BlockMap& map) { return static_cast<const Map&>(map); }

  void linearise(Symmetrisation kind, const BlockPair& point, Workspace& space) override;
  void assign(const double* w) override;
  void save(double* numbers) const override;
  void load(const double* numbers) override;
  void assign_copy(const BlockMap& d) override;
  void assign_commutator(const BlockMap& reference, const BlockMap& d, Workspace& space) override;
  void assign_damped(const BlockMap& d, double rho) override;
  void centre(double mu, const BlockDirection& direction, double* out, Workspace& space) const override;
  void scaling_point(double* w) const override;
  void apply(const double* v, double* out, Workspace& space) const override;
  void apply_by_solves(const double* v, double* out, Workspace& space) const override;
  void apply_on_support(const double* v, std::span<const Position> support, bool precise, double* out,
                        Workspace& space) const override;
  [[nodiscard]] double work_on_support(Index support, bool precise) const override;
  [[nodiscard]] double quadratic_form(const ConstraintPart& a) const override;
  [[nodiscard]] double magnitude(const ConstraintPart& a) const override;
  [[nodiscard]] std::array<const double*, 2> sides() const override { return {p(), q()}; }
  void assign_sides(Vector&& p, Vector&& q) override;
  [[nodiscard]] const double* root() const override { return has_root_ ? basis_.data() : nullptr; }

  [[nodiscard]] const double* p() const { return s_factor_ != nullptr ? x_ : loaded_ ? basis_.data() : q(); }
  [[nodiscard]] const double* q() const { return matrix_.data(); }
  [[nodiscard]] double damping() const { return damping_; }
  [[nodiscard]] const std::optional<Aho>& aho() const { return aho_; }
  /// U and w of a damped map.
  [[nodiscard]] const Vector& eigenvectors() const { return basis_; }
  [[nodiscard]] const Vector& eigenvalues() const { return values_; }

 private:
  void reset();
  void multiply_left(const double* b, double* out) const;
  void scale_nesterov_todd(const Factor& x_factor);
  void sandwich(const double* p, const double* v, double* out, Workspace& space) const;
  void multiply_and_solve(const double* p, const double* v, double* out, Workspace& space) const;
  [[nodiscard]] bool samples(Index support) const;
  [[nodiscard]] double pair_entry(Position s, Position t) const;

  Index n_;
  const double *x_ = nullptr, *s_ = nullptr;
  const Factor* s_factor_ = nullptr;        // for HKM alone
  Vector matrix_;                           // S⁻¹ or W
  Vector basis_, values_;                   // G and Λ, or U and w
  bool has_root_ = false, loaded_ = false;  // after load(), the basis holds P
  Vector diagonal_;                         // W's, if it has nothing else
  double damping_ = 0;
  std::optional<Aho> aho_;
};

std::unique_ptr<BlockSchur> make_schur(Index n, std::span<const SchurPart> parts);
/// Null unless the block is tiny, and has few entries.
std::unique_ptr<BlockSchur> make_small_schur(Index n, std::span<const SchurPart> parts);
std::unique_ptr<BlockFilter> make_filter(Index n);
std::unique_ptr<BlockProjection> make_projection(Index n);
std::unique_ptr<BlockLowRank> make_low_rank(Index n);

}  // namespace krysdp::linalg::semidefinite
