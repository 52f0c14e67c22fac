// Tall matrices, stored by rows, whose width is a multiple of kTallLanes. A row then fills whole vector
// registers.
#pragma once

#include "linalg/factor/sparse_cholesky.hpp"

namespace krysdp::linalg {

constexpr Index kTallLanes = 4;

/// out = S V for a symmetric S with both triangles stored.
void multiply_tall(const SparseMatrix& s, Index width, View v, Span out);
/// out += B V, where B has the pattern of S and these values.
void add_product_tall(const SparseMatrix& s, View values, Index width, View v, Span out);
/// out[k] = aᵢ·bⱼ + aⱼ·bᵢ for the rows (i, j) of pairs[k].
void pair_products(std::span<const std::pair<std::int32_t, std::int32_t>> pairs, Index width, View a, View b,
                   Span out);
/// Row i of `out` becomes Σⱼ Sᵢⱼ vⱼ + scale wᵢⱼ (qᵢ·vⱼ + qⱼ·vᵢ) qⱼ, for weights w on the pattern of S. That
/// takes one pass, over a copy of Q and V in `storage` that has their rows side by side.
void multiply_with_pairs(const SparseMatrix& s, double scale, View weights, Index width, View q, View v,
                         Vector& storage, Span out);
/// Row i of `out` becomes weights[i] times row i of V.
void scale_tall(View weights, Index width, View v, Span out);
/// Each of the given rows of V loses its part along the same row of Q, which has unit length.
void project_rows(std::span<const Index> rows, Index width, View q, Span v);

/// The width of a panel: a tall matrix in the factor's order of rows.
constexpr Index kPanelWidth = 16;
/// A panel of this order within `storage`, whose rows fill whole cache lines.
Span panel_in(Vector& storage, Index order, Index width = kPanelWidth);
/// X = (L Lᵀ)⁻¹ X for a panel. Rows before `top` count as zero and are left alone. Other rows of zeros cost
/// nothing on the way down.
void solve_in_panel(const SparseCholesky& factor, Index top, Span x);
/// V = A⁻¹ V for the A that is factored.
void solve_tall(const SparseCholesky& factor, Index width, Span v);
/// Makes the columns orthonormal, and keeps their span.
void orthonormalise_tall(Index width, Span v);

}  // namespace krysdp::linalg
