// One block of a point, in any of its forms.
#pragma once

#include <functional>
#include <limits>

#include "core/problem/shapes.hpp"
#include "core/problem/sparse_sign.hpp"
#include "krysdp/compact.hpp"

namespace krysdp::core {

double value_at(const BlockShape& shape, const BlockMatrix& matrix, std::int32_t row, std::int32_t column);
/// Visits the upper triangle by rows.
void for_nonzeros(const BlockShape& shape, const BlockMatrix& matrix,
                  const std::function<void(const Nonzero&)>& visit);

/// The sum of entries in any order and either triangle: sparse, unless that would save little.
BlockMatrix from_nonzeros(const BlockShape& shape, SparseBlock entries);
DenseBlock to_dense(const BlockShape& shape, BlockMatrix matrix);
/// A factor of the nearest semidefinite matrix.
FactoredBlock to_factor(const BlockShape& shape, BlockMatrix matrix);
void scale_block(double factor, BlockMatrix& matrix);

double inner_product(const BlockShape& shape, const BlockMatrix& a, const BlockMatrix& b);
double squared_distance(const BlockShape& shape, const BlockMatrix& a, const BlockMatrix& b);
/// The least multiple of the identity that takes the block into its cone, or zero. Of a large sparse block it
/// is an upper bound, within 1%, and infinite if it is above `enough`. Below `enough`, it may be any
/// upper bound if that is much quicker.
double violation(const BlockShape& shape, const BlockMatrix& matrix,
                 double enough = std::numeric_limits<double>::infinity(), Scrutiny* scrutiny = nullptr);

/// True if the block, with this multiple of the identity added, is strictly inside its cone.
bool is_inside(const BlockShape& shape, const BlockMatrix& matrix, double shift,
               Scrutiny* scrutiny = nullptr);
/// Entry (i, j) is multiplied by factor × dᵢ × dⱼ.
void scale_rows(const BlockShape& shape, double factor, View d, BlockMatrix& matrix);
SparseBlock nonzeros_of(const BlockShape& shape, const BlockMatrix& matrix);

/// Fᵢ•X for i = 0..m.
Vector traces(const Problem& problem, const std::vector<BlockMatrix>& x);
/// cost F₀ + Σ yᵢFᵢ.
std::vector<BlockMatrix> combination(const Problem& problem, double cost, View y);

double bytes_of(const CompactSolution& point);
CompactSolution zero_point(const Problem& problem);
CompactSolution compact(const Solution& solution);
Solution expanded(const Problem& problem, CompactSolution point);

}  // namespace krysdp::core
