// The benchmark's results as one HTML file that needs no other.
#pragma once

#include <string>
#include <vector>

#include "bench/programs/benchmark/measurement.hpp"
#include "bench/programs/benchmark/plots.hpp"

namespace krysdp::bench {

std::string html_report(const Results& results, const std::vector<Plot>& plots);

}  // namespace krysdp::bench
