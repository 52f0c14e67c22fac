// Reads a solution file: y, then lines "1 block i j value" for S and "2 block i j value" for X, as CSDP
// writes them. A block of X = R Rᵀ may instead have lines "3 block i k value" for R.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "core/base/ledger.hpp"
#include "core/io/entry_line.hpp"
#include "core/io/formats.hpp"
#include "core/problem/block_matrix.hpp"
#include "core/problem/hermitian.hpp"
#include "core/problem/validation.hpp"
#include "krysdp/errors.hpp"
#include "krysdp/files.hpp"

namespace krysdp {
namespace core {
namespace {

constexpr int kFactorLine = 3;

Vector read_multipliers(Scanner& scanner, std::size_t count, ExactData* exact) {
  if (scanner.at_end() && count > 0) throw ReadError(scanner.name() + ": the file is empty");
  const std::int64_t first_line = scanner.line();
  const std::string wrong_length = fmt::format("the problem needs {} values of y on this line", count);
  Vector y(count);
  for (std::int32_t i = 0; i < std::ssize(y); ++i) {
    if (scanner.at_end() || scanner.line() != first_line) scanner.fail(first_line, wrong_length);
    const Datum value = scanner.datum("each value of y");
    y[i] = value.rounded();
    if (exact != nullptr) exact->push_back({i + 1, ExactTerm::kRhs, 0, 0, value});
  }
  if (scanner.continues_line()) scanner.fail(first_line, wrong_length);
  return y;
}

// The place of a factor's entry is kept as it is, where another is taken to the upper triangle.
Entry solution_entry(NumberLine& line, const std::vector<BlockShape>& blocks) {
  if (line.numbers.size() != 5 || line.numbers[0].rounded() != kFactorLine)
    return line.as_entry(blocks, kFactorLine);
  const std::optional<std::int64_t> column = whole(std::exchange(line.numbers[3], line.numbers[2]).rounded());
  Entry entry = line.as_entry(blocks, kFactorLine);
  if (!is_matrix(blocks[entry.block]) || !column || *column < 1 ||
      *column > std::numeric_limits<std::int32_t>::max()) {
    throw InvalidData(InvalidData::Cause::index,
                      "a factor needs a semidefinite block, and columns that count from 1");
  }
  entry.column = static_cast<std::int32_t>(*column - 1);
  return entry;
}

// Leaves the last entry of each place.
void drop_repeated(std::vector<Entry>& entries, std::vector<std::int64_t>& lines) {
  std::set<std::array<std::int32_t, 4>> seen;
  std::size_t first = entries.size();
  for (std::size_t k = entries.size(); k-- > 0;) {
    if (!seen.insert({entries[k].matrix, entries[k].block, entries[k].row, entries[k].column}).second)
      continue;
    entries[--first] = entries[k];
    lines[first] = lines[k];
  }
  entries.erase(entries.begin(), entries.begin() + static_cast<Index>(first));
  lines.erase(lines.begin(), lines.begin() + static_cast<Index>(first));
}

CompactSolution read_any_solution(const std::string& path, const Problem& problem, const ReadOptions& options,
                                  bool as_csdp, ExactData* exact = nullptr) {
  constexpr double kPerEntry = 120;
  Ledger ledger(memory_allowed(options.memory_limit));
  Lease lease(ledger);
  const auto take = [&](double bytes) { lease.hold(lease.bytes() + bytes, "the solution"); };
  ByteSource source(path);
  if (is_mat(source)) return read_mat_solution(source, problem, options);
  Scanner scanner(source);
  if (is_cbf_solution(scanner)) return read_cbf_solution(scanner, problem, options);
  scanner.keep_decimals(exact != nullptr);
  CompactSolution point{read_multipliers(scanner, problem.rhs().size(), exact), {}, {}};
  std::vector<Entry> entries;
  std::vector<std::int64_t> lines;
  for (NumberLine line; !scanner.at_end(); take(kPerEntry)) {
    line.read(scanner);
    try {
      const Entry entry = solution_entry(line, problem.blocks());
      if (entry.matrix == 0)
        scanner.fail(line.line, "the matrix must be 1 for S, 2 for X or 3 for a factor of X");
      if (problem.is_hermitian(entry.block) && entry.matrix != kFactorLine) {
        const std::int32_t n = problem.blocks()[entry.block].order / 2;
        if (entry.column >= n)
          scanner.fail(line.line, fmt::format("this is outside the Hermitian block, which has order {}", n));
        embed(entry, n, line.imaginary.rounded(), entry.matrix == 1 ? 1 : 0.5, entries);
      } else if (!line.imaginary.is_zero()) {
        scanner.fail(line.line, "this block is real");
      } else if (!line.numbers.back().is_zero()) {
        entries.push_back(entry);
        if (exact != nullptr && entry.matrix != kFactorLine)
          exact->push_back({entry.matrix, entry.block, entry.row, entry.column, line.numbers.back()});
      }
      lines.resize(entries.size(), line.line);
    } catch (const InvalidData& error) {
      scanner.fail(line.line, error.what());
    }
  }
  if (as_csdp && find_duplicate(entries)) drop_repeated(entries, lines);
  if (const auto pair = find_duplicate(entries))
    scanner.fail(lines[pair->second], "this entry, or its mirror image, is given twice");
  std::vector<std::array<SparseBlock, kFactorLine>> parts(problem.blocks().size());
  for (std::size_t k = 0; k < entries.size(); ++k) {
    auto& own = parts[entries[k].block];
    own[entries[k].matrix - 1].push_back({entries[k].row, entries[k].column, entries[k].value});
    if (!own[1].empty() && !own[2].empty())
      scanner.fail(lines[k], "this block of X has both entries and a factor");
  }
  for (std::size_t b = 0; b < parts.size(); ++b) {
    const BlockShape& shape = problem.blocks()[b];
    auto& [s, x, r] = parts[b];
    FactoredBlock factor{r.empty() ? 0 : std::ranges::max(r, {}, &Nonzero::column).column + 1, {}};
    take(sizeof(double) * static_cast<double>(factor.rank + 2) * shape.order);
    factor.rows.resize(factor.rank * shape.order);
    for (const auto [row, column, value] : r) factor.rows[row * factor.rank + column] = value;
    point.s.push_back(from_nonzeros(shape, std::move(s)));
    point.x.push_back(r.empty() ? from_nonzeros(shape, std::move(x)) : std::move(factor));
  }
  return point;
}

}  // namespace

CompactSolution read_exact_solution(const std::string& path, const Problem& problem,
                                    const ReadOptions& options, ExactData& exact) {
  return read_any_solution(path, problem, options, false, &exact);
}

CompactSolution read_solution_as_csdp(const std::string& path, const Problem& problem) {
  return read_any_solution(path, problem, {}, true);
}

}  // namespace core

CompactSolution read_compact_solution(const std::string& path, const Problem& problem,
                                      const ReadOptions& options) {
  return core::read_any_solution(path, problem, options, false);
}

Solution read_solution(const std::string& path, const Problem& problem, const ReadOptions& options) {
  core::require_memory(core::solution_bytes(problem), core::memory_allowed(options.memory_limit),
                       "the solution");
  return core::expanded(problem, read_compact_solution(path, problem, options));
}

}  // namespace krysdp
