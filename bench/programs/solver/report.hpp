// What krysdp prints, and its JSON report.
#pragma once

#include <string>

#include "bench/programs/solver/arguments.hpp"
#include "krysdp/krysdp.hpp"
#include "krysdp/precise.hpp"

namespace krysdp::bench {

/// What a run has found.
struct Outcome {
  PreciseResult answer;  ///< without --digits, it has only its rounded part
  std::optional<Bounds> bounds{};
  double bounds_seconds = 0;
  std::optional<Status> infeasibility{};  ///< that is proved
};

void print_header(const Arguments& arguments, const Problem& problem);
void print_iteration(const Iteration& iteration);
void print_progress(const Progress& progress);
void print_summary(const Outcome& outcome);

std::string json_report(const Arguments& arguments, const Outcome& outcome);

}  // namespace krysdp::bench
