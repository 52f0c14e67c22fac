// The command line of krysdp-bench.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "krysdp/options.hpp"

namespace krysdp::bench {

struct Settings {
  std::vector<std::string> problems;  ///< files and words for generate(), with folders expanded
  std::vector<std::string> solvers;
  double tolerance = Options().tolerance;
  double accept = 0;
  double time_limit = 600;
  int repeats = 1, threads = 0;
  std::string csv, html, plots, keep, write;  ///< paths; empty if not wanted
  bool solver_time = false;
};

/// Where the name of a problem's file has its extension, or npos.
std::size_t problem_extension(const std::string& name);

/// Nothing if it has printed the help. Throws UsageError.
std::optional<Settings> parse_settings(int count, const char* const* words);

}  // namespace krysdp::bench
