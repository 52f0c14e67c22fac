// The coarsest signed partition of X's entries that holds the central path (Permenter and Parrilo 2020;
// Brosch and de Klerk 2022). Its subspace has I, the shortest solution of A X = b and the part of C in the
// null space of A, and is closed under squaring and under the projection on the range of Aᵀ. So averaging
// over the classes keeps a point feasible, in its cone, and as good.
#pragma once

#include <optional>
#include <random>

#include "core/presolve/symmetry/classes.hpp"
#include "krylov/operators/gram.hpp"

namespace krysdp::core::symmetry {

/// Least squares with some rows of unit norm.
class RowProjector {
 public:
  explicit RowProjector(linalg::ConstraintMap rows) : a(std::move(rows)) {}

  /// (A Aᵀ)⁻¹ r, refined.
  Vector solve(View r);
  /// The y whose Aᵀy is nearest to the matrix.
  Vector fit(View matrix);

  linalg::ConstraintMap a;
  krylov::Gram gram{a};

 private:
  bool factored_ = false;
};

/// Points are dense, in the layout's storage. Labels are kept for the lower triangles.
class Partition {
 public:
  /// The diagonals of the semidefinite blocks and the orthants are one class, and each number of any other
  /// cone is a class of its own.
  explicit Partition(const linalg::BlockLayout& layout);

  /// False if there would be more than `most` classes. The partition is then useless.
  bool refine(View point, double size, Index most);
  /// A value for each class, at random. The first is zero.
  Vector random_values(std::mt19937_64& random) const;
  void spread(View values, Span point) const;
  /// The values of the nearest point of the subspace.
  [[nodiscard]] Vector means(View point) const;
  /// How many stored numbers each class has.
  [[nodiscard]] Vector sizes() const;

  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] Label label(Index place) const { return labels_[place]; }
  [[nodiscard]] double value(View values, Index place) const {
    return std::copysign(1.0, labels_[place]) *
           values[std::abs(labels_[place])];  // signs would defeat a branch
  }
  [[nodiscard]] const linalg::BlockLayout& layout() const { return layout_; }

  /// Calls visit(place, copies) for each number of a block's lower triangle.
  template <class Visit>
  static void for_lower(const linalg::Block& block, const Visit& visit) {
    for (Index j = 0; j < block.order; ++j) {
      visit(block.at(j, j), 1.0);
      for (Index i = j + 1; i < block.stride; ++i) visit(block.at(i, j), 2.0);
    }
  }

 private:
  linalg::BlockLayout layout_;
  std::vector<Label> labels_;
  Label count_ = 1;
};

/// True for the blocks that the step leaves as they are.
inline bool passes_through(const linalg::Block& block) {
  return block.stride == 0 && !block.cone->separable();
}

/// Nothing if it has too many classes to be of use, or does not settle in a few rounds. `b` is for the unit
/// rows.
std::optional<Partition> find_partition(RowProjector& rows, View b, View cost, std::mt19937_64& random,
                                        const linalg::Poll& poll);

}  // namespace krysdp::core::symmetry
