// The benchmark's results as one HTML file that needs no other.
#pragma once

#include <string>
#include <vector>

#include "bench/benchmark/measurement.hpp"
#include "bench/benchmark/plots.hpp"

namespace krysdp::bench {

std::string html_report(const Results& results, const std::vector<Plot>& plots);

}  // namespace krysdp::bench
