// Reads CSDP's solution layout: y, then lines "1 block i j value" for S and "2 block i j value" for X.
#include <fmt/format.h>

#include "core/io/entry_line.hpp"
#include "core/problem/block_matrix.hpp"
#include "core/problem/validation.hpp"
#include "core/run/memory.hpp"
#include "krysdp/errors.hpp"
#include "krysdp/files.hpp"

namespace krysdp {

Solution read_solution(const std::string& path, const Problem& problem, const ReadOptions& options) {
  core::require_memory(core::solution_bytes(problem), core::memory_allowed(options.memory_limit),
                       "the solution");
  core::Scanner scanner(path);
  Solution solution = core::expanded(problem, core::zero_point(problem));
  if (scanner.at_end() && !solution.y.empty()) throw ReadError(scanner.name() + ": the file is empty");
  const std::int64_t first_line = scanner.line();
  const std::string wrong_length =
      fmt::format("the problem needs {} values of y on this line", solution.y.size());
  for (double& value : solution.y) {
    if (scanner.at_end() || scanner.line() != first_line) scanner.fail(first_line, wrong_length);
    value = scanner.number("each value of y");
  }
  if (scanner.continues_line()) scanner.fail(first_line, wrong_length);

  for (core::NumberLine line; !scanner.at_end();) {
    line.read(scanner);
    Entry entry{};
    try {
      entry = line.as_entry(problem.blocks(), 2);
    } catch (const InvalidData& error) {
      scanner.fail(line.line, error.what());
    }
    if (entry.matrix == 0) scanner.fail(line.line, "the matrix must be 1 for S or 2 for X");
    if (entry.value == 0) continue;
    const BlockShape& shape = problem.blocks()[entry.block];
    std::vector<double>& block = (entry.matrix == 1 ? solution.s : solution.x)[entry.block];
    double& upper = block[core::stored_index(shape, entry.row, entry.column)];
    if (upper != 0) scanner.fail(line.line, "this entry, or its mirror image, is given twice");
    block[core::stored_index(shape, entry.column, entry.row)] = upper = entry.value;
  }
  return solution;
}

}  // namespace krysdp
