// What the blocks with frames add to the traces, the combinations and the sizes of a problem's matrices.
#pragma once

#include "core/problem/block_matrix.hpp"
#include "linalg/schur/frame.hpp"

namespace krysdp::core {

inline bool has_frames(const Problem& problem) {
  return !problem.frames().empty();
}
/// Null if the block has none.
const Frame* frame_of(const Problem& problem, std::int32_t block);
/// Throws InvalidData unless the vectors are finite.
Frame& insert_frame(std::vector<Frame>& frames, Index block, Index columns, Vector vectors);
inline linalg::Frame vectors_of(const Frame& frame) {
  return {std::ssize(*frame.vectors) / frame.columns, frame.vectors};
}

/// Each of the vectors has a number for F₀, F₁ and so on.
void add_framed_traces(const Problem& problem, const std::vector<BlockMatrix>& x, Span sums);
/// The norms become those of the whole matrices.
void add_framed_norms(const Problem& problem, Span norms);
/// What the traces would be if no terms cancelled, and each entry of X were the product of these roots of its
/// diagonal.
void add_framed_terms(const Problem& problem, const std::vector<Vector>& roots, Span sums);
/// These add Σ yᵢFᵢ, and what its diagonal would be if no terms cancelled.
void add_framed_combination(const Problem& problem, View y, std::vector<BlockMatrix>& sum);
void add_framed_diagonals(const Problem& problem, View y, std::vector<Vector>& sizes);

/// An upper bound on the entries that a frame stands for.
double expanded_size(const Frame& frame);
/// The problem with those entries in place of its frames. Throws OutOfMemory, with the `purpose` in its
/// message.
Problem without_frames(Problem problem, double memory, std::string_view purpose);

}  // namespace krysdp::core
