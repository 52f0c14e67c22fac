// The variables, or the constraints, of a conic model as its file numbers them.
#pragma once

#include <vector>

#include "core/problem/shapes.hpp"

namespace krysdp::core {

using linalg::Position;

/// A `packed_matrix` is numbered among the scalars: its lower triangle by columns, with √2 off the diagonal.
enum class DomainKind {
  free,
  zero,
  nonnegative,
  nonpositive,
  second_order,
  rotated,
  matrix,
  packed_matrix,
  exponential,
  dual_exponential,
  power,
  dual_power
};

struct Domain {
  DomainKind kind;
  std::int32_t order;
  double exponent = 0;

  /// Of the block that holds it. That of a zero domain is free.
  [[nodiscard]] BlockShape shape() const;
};

/// The `block` of a Position is the number of its domain.
class Domains {
 public:
  void add(DomainKind kind, std::int32_t order, double exponent = 0);

  [[nodiscard]] const std::vector<Domain>& all() const { return all_; }
  [[nodiscard]] Index scalar_count() const { return scalar_ends_.empty() ? 0 : scalar_ends_.back(); }
  /// The domains that are numbered as matrices.
  [[nodiscard]] const std::vector<std::int32_t>& matrices() const { return matrices_; }
  /// The scalar is Position::weight() times the entry there.
  [[nodiscard]] Position scalar(Index number) const;
  /// The scalars and all entries of the matrices.
  [[nodiscard]] double flat_size() const;
  /// The distinct numbers in the domains that are not of this kind.
  [[nodiscard]] double coordinates_except(DomainKind kind) const;
  /// Of the multipliers.
  [[nodiscard]] Domains dual() const;

 private:
  std::vector<Domain> all_;
  std::vector<std::int32_t> scalars_, matrices_;
  std::vector<Index> scalar_ends_;
};

}  // namespace krysdp::core
