// The benchmark's results as text and as CSV.
#pragma once

#include <string>
#include <vector>

#include "bench/programs/benchmark/measurement.hpp"

namespace krysdp::bench {

std::vector<std::string> column_titles();
/// The cells of one solver's row. The speed-up is its time over that of the first solver.
std::vector<std::string> row_cells(const Results& results, const ProblemResults& problem, std::size_t solver);
/// Cells as a line of a table for a terminal.
std::string aligned(const std::vector<std::string>& cells);

/// Counts and geometric means, a sentence each.
std::vector<std::string> summary(const Results& results);
std::string csv(const Results& results);

}  // namespace krysdp::bench
