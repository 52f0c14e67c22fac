// Tall matrices, stored by rows, whose width is a multiple of kTallLanes. A row then fills whole vector
// registers.
#pragma once

#include "linalg/sparse_matrix.hpp"

namespace krysdp::linalg {

constexpr Index kTallLanes = 4;

/// out = S V for a symmetric S with both triangles stored.
void multiply_tall(const SparseMatrix& s, Index width, View v, Span out);
/// Row i of `out` becomes weights[i] times row i of V.
void scale_tall(View weights, Index width, View v, Span out);
/// Each of the given rows of V loses its part along the same row of Q, which has unit length.
void project_rows(std::span<const Index> rows, Index width, View q, Span v);

}  // namespace krysdp::linalg
