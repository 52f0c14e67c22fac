// Problem files and solution files. The locale has no effect on them.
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

/// Reads an SDPA file, real or complex, a CBF or SDPLR file, or SeDuMi's or SDPT3's MAT file, plain or
/// gzipped. "-" is standard input. Throws ReadError or OutOfMemory.
Problem read_problem(const std::string& path, const ReadOptions& options = {});
Solution read_solution(const std::string& path, const Problem& problem, const ReadOptions& options = {});

/// Both readers take every SolutionFormat.
CompactSolution read_compact_solution(const std::string& path, const Problem& problem,
                                      const ReadOptions& options = {});

enum class SolutionFormat {
  csdp,
  compact,  ///< the same, but a factored block of X is written as its factor, which CSDP would misread
  cbf,      ///< file_variables() as text, numbered as in a CBF file
  mat       ///< file_variables() as SeDuMi's x and y
};

/// A point in the variables of the file that the problem came from, or else in those of SeDuMi.
struct FileVariables {
  std::vector<double> x;  ///< the scalar variables, then each matrix variable by columns
  std::vector<double> y;  ///< the multipliers of the constraints, likewise
};
/// Throws InvalidData if the point does not fit the problem, or OutOfMemory.
FileVariables file_variables(const Problem& problem, const CompactSolution& solution);

/// The same as SeDuMi's complex x and y. For a file with complex variables, file_variables() gives the real
/// ones that stand for them.
struct ComplexFileVariables {
  std::vector<std::complex<double>> x, y;
};
ComplexFileVariables complex_file_variables(const Problem& problem, const CompactSolution& solution);

/// Each replaces the file whole or not at all. Throws WriteError. A problem is written as SDPA if that can
/// hold its blocks, its sense and its constant, and otherwise as CBF. Both expand its frames, and throw
/// OutOfMemory if that does not fit. A name that ends in ".sdplr" gets SDPLR's format, which keeps them.
void write_problem(const std::string& path, const Problem& problem);
void write_solution(const std::string& path, const Problem& problem, const Solution& solution);
void write_compact_solution(const std::string& path, const Problem& problem, const CompactSolution& solution,
                            SolutionFormat format = SolutionFormat::compact);

}  // namespace krysdp
