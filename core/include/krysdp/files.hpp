// SDPA problem files and CSDP solution files. The locale has no effect on them.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "krysdp/compact.hpp"
#include "krysdp/problem.hpp"

namespace krysdp {

struct ReadOptions {
  Duplicates duplicates = Duplicates::refuse;
  std::optional<double> memory_limit{};  ///< as in Options
  std::function<void(const std::string&)> on_warning{};
};

/// Reads a sparse or dense SDPA file, plain or gzipped. "-" is standard input.
/// Throws ReadError or OutOfMemory.
Problem read_problem(const std::string& path, const ReadOptions& options = {});
Solution read_solution(const std::string& path, const Problem& problem, const ReadOptions& options = {});

/// Both readers take both layouts.
CompactSolution read_compact_solution(const std::string& path, const Problem& problem,
                                      const ReadOptions& options = {});

/// `compact` writes a factored block of X as its factor, which CSDP would misread.
enum class SolutionFormat { csdp, compact };

/// Each replaces the file whole or not at all. Throws WriteError.
void write_problem(const std::string& path, const Problem& problem);
void write_solution(const std::string& path, const Problem& problem, const Solution& solution);
void write_compact_solution(const std::string& path, const Problem& problem, const CompactSolution& solution,
                            SolutionFormat format = SolutionFormat::compact);

}  // namespace krysdp
