#include "core/schedule/estimates.hpp"

#include "core/engines/path/path_following.hpp"
#include "core/presolve/clique_tree.hpp"

namespace krysdp::core {

double model_bytes(const linalg::BlockLayout& layout) {
  constexpr double kMonitorMatrices = 7;  // C, the best point, and a point under the judge's check
  return kMonitorMatrices * sizeof(double) * static_cast<double>(layout.size());
}

double iteration_work(const Problem& problem) {
  Vector constraints(problem.blocks().size());
  const Entry* last = nullptr;
  for (const Entry& entry : problem.entries()) {
    constraints[entry.block] +=
        last == nullptr || last->matrix != entry.matrix || last->block != entry.block ? 1 : 0;
    last = &entry;
  }
  for (const Frame& frame : problem.frames())
    constraints[frame.block] = static_cast<double>(std::min(frame.entries.size(), problem.rhs().size()));
  double work = 0;
  for (std::size_t b = 0; b < constraints.size(); ++b) {
    if (is_matrix(problem.blocks()[b]))
      work += block_iteration_work(problem.blocks()[b].order, constraints[b]);
  }
  return work;
}

bool path_fits(const Problem& problem, const Ledger& ledger) {
  const linalg::BlockLayout layout = layout_of(problem);
  return model_bytes(layout) + PathFollowing::bytes(layout, Method::predictor_corrector) <=
         ledger.spare() + ledger.used();
}

double widest_block_work(const Problem& problem) {
  return block_iteration_work(static_cast<double>(layout_of(problem).largest_stride()), 0);
}

}  // namespace krysdp::core
