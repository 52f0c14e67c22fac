#include <array>

#include "krysdp/options.hpp"
#include "krysdp/result.hpp"

namespace krysdp {

std::string_view to_string(EngineKind engine) {
  constexpr std::array kNames{"presolve",     "path_following", "splitting",   "factored",
                              "dual_scaling", "refinement",     "precise_path"};
  return kNames.at(static_cast<std::size_t>(engine));
}

std::string_view to_string(Newton newton) {
  constexpr std::array kNames{"auto", "exact", "inexact", "pcg", "cr", "split"};
  return kNames.at(static_cast<std::size_t>(newton));
}

std::string_view to_string(Status status) {
  constexpr std::array kNames{
      "optimal", "primal_infeasible", "dual_infeasible", "near_optimal", "iteration_limit",
      "stalled", "numerical_failure", "time_limit",      "interrupted",  "cutoff"};
  return kNames.at(static_cast<std::size_t>(status));
}

std::string_view to_string(Method method) {
  constexpr std::array kNames{"predictor-corrector", "kmm", "ip-pmm", "full-nt", "full-newton"};
  return kNames.at(static_cast<std::size_t>(method));
}

}  // namespace krysdp
