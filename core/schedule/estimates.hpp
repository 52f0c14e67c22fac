// What a problem would take, as far as its sizes tell. Work is in the units of linalg/runtime/work.hpp.
#pragma once

#include "core/base/context.hpp"
#include "core/problem/shapes.hpp"

namespace krysdp::core {

/// The dense matrices that any engine on the scaled model needs.
double model_bytes(const linalg::BlockLayout& layout);
/// Whether path following would have room, if it had all the memory.
bool path_fits(const Problem& problem, const Ledger& ledger);
/// The work of an exact iteration, as if the blocks' parts of M did not overlap.
double iteration_work(const Problem& problem);
/// The part of it that the largest matrix takes without any constraint.
double widest_block_work(const Problem& problem);

}  // namespace krysdp::core
