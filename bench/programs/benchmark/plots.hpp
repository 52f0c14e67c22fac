// The pictures of the report, drawn by gnuplot.
#pragma once

#include <string>
#include <vector>

#include "bench/programs/benchmark/measurement.hpp"

namespace krysdp::bench {

struct Plot {
  std::string name, caption, svg;
};

/// Throws UsageError, with how to install it, if gnuplot is missing.
void require_gnuplot();
/// Those of the pictures for which there are data.
std::vector<Plot> draw_plots(const Results& results);

}  // namespace krysdp::bench
