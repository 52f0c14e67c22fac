// What krysdp prints, and its JSON report.
#pragma once

#include <string>

#include "bench/solver/arguments.hpp"
#include "krysdp/krysdp.hpp"

namespace krysdp::bench {

void print_header(const Arguments& arguments, const Problem& problem);
void print_iteration(const Iteration& iteration);
void print_progress(const Progress& progress);
void print_summary(const Result& result);

std::string json_report(const Arguments& arguments, const Result& result);

}  // namespace krysdp::bench
