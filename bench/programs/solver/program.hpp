// What krysdp and krysdp-mpi both do with their arguments.
#pragma once

#include <functional>

#include "core/base/dense_factor.hpp"
#include "krysdp/options.hpp"

namespace krysdp::bench {

/// Returns the exit code. `fit` may change the options before the problem is read.
int run_solver(const char* name, int count, const char* const* words, core::FactorHome& home,
               const std::function<void(Options&)>& fit);

}  // namespace krysdp::bench
