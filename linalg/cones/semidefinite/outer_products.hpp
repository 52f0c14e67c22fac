// A sparse symmetric matrix as a short sum of outer products u vᵀ of sparse vectors. With it, P A Q costs
// one pair of sparse products per term.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "linalg/dense/vector.hpp"

namespace krysdp::linalg {

struct LowerEntry {
  std::int32_t row, column;
  double value;
};

struct Component {
  Index index;
  double value;
};

struct OuterProduct {
  std::vector<Component> u, v;
};

/// The single term of a matrix of rank one, with v = u / u₀. The entries are sorted by column and then row.
std::optional<OuterProduct> as_rank_one(std::span<const LowerEntry> entries);

/// The fewest terms among three forms: rank one; a term for each column; two terms for each column of a set
/// that covers all entries, which suits arrow shapes. The entries are sorted by column and then row.
/// A single term means that the matrix has rank one and that u and v have the same indices.
std::vector<OuterProduct> outer_products(std::span<const LowerEntry> entries);

}  // namespace krysdp::linalg
