// The command line of krysdp.
#pragma once

#include <optional>
#include <string>

#include "krysdp/krysdp.hpp"

namespace krysdp::bench {

struct Arguments {
  std::string problem;
  std::optional<std::string> solution, start, json, certificate;
  Options options;
  Duplicates duplicates = ReadOptions().duplicates;
  std::optional<SolutionFormat> format;  ///< unset: by the name of the solution and the kind of the problem
  std::optional<int> digits;
  bool certify = false;
  bool quiet = false;
};

/// Nothing if it has printed the help or the version. Throws UsageError.
std::optional<Arguments> parse_arguments(int count, const char* const* words);

}  // namespace krysdp::bench
