// Random problems with every kind of block.
#pragma once

#include "bench/generators/generators.hpp"

namespace krysdp::test {

/// One block of each kind, and more cones, of random orders.
std::vector<BlockShape> mixed_blocks(bench::Random& random);
/// Built around a known optimum, with a strictly feasible point on both sides.
bench::Planted planted_conic(bench::Random& random, const std::vector<BlockShape>& blocks, int count);
/// The dual in the standard form, with y as a free block. Its optimum is minus the problem's.
Problem dual_of(const Problem& problem);

}  // namespace krysdp::test
