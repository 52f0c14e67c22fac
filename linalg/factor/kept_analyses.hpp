// A loop over parameters solves one pattern many times. So each thread keeps its last few analyses of small
// patterns. A copy of one is what CHOLMOD would find again, so no result depends on what has run before.
#pragma once

#include "linalg/sparse/sparse_matrix.hpp"

namespace krysdp::linalg {

struct KeptAnalysis {
  cholmod_factor* factor;
  double nonzeros, flops;
};

/// Null if there is none. `variant` stands for the settings. It is valid until the thread's next call.
const KeptAnalysis* find_analysis(const SparseMatrix& pattern, int variant);
/// For a factor that has no values yet.
void keep_analysis(const SparseMatrix& pattern, int variant, cholmod_factor* factor, double nonzeros,
                   double flops);

}  // namespace krysdp::linalg
