// Writes problems and solutions. Each number is the shortest text that reads back as the same double.
#include <fmt/compile.h>

#include <array>

#include "core/base/memory.hpp"
#include "core/io/formats.hpp"
#include "core/io/output_file.hpp"
#include "core/problem/block_matrix.hpp"
#include "core/problem/frames.hpp"
#include "core/problem/hermitian.hpp"
#include "core/problem/validation.hpp"
#include "krysdp/files.hpp"

namespace krysdp {
namespace {

void write_entry(core::OutputFile& file, const Entry& entry) {
  std::array<char, 96> line;
  const char* end = fmt::format_to(line.data(), FMT_COMPILE("{} {} {} {} {}\n"), entry.matrix,
                                   entry.block + 1, entry.row + 1, entry.column + 1, entry.value);
  file.write({line.data(), end});
}

// The entries of factor × Z, for a block that is E(Z) / 2.
void write_hermitian(core::OutputFile& file, std::int32_t matrix, std::int32_t block, const BlockShape& shape,
                     const BlockMatrix& values, double factor) {
  const std::int32_t n = shape.order / 2;
  std::vector<std::pair<std::int32_t, std::int32_t>> places;
  core::for_nonzeros(shape, values, [&](const Nonzero& entry) {
    places.emplace_back(std::min(entry.row % n, entry.column % n), std::max(entry.row % n, entry.column % n));
  });
  std::ranges::sort(places);
  places.erase(std::unique(places.begin(), places.end()), places.end());
  for (const auto& [i, j] : places) {
    const std::complex<double> value = factor * core::complex_at(shape, values, i, j);
    file.write(
        fmt::format("{} {} {} {} {}{:+}j\n", matrix, block + 1, i + 1, j + 1, value.real(), value.imag()));
  }
}

void write_vector(core::OutputFile& file, const std::vector<double>& values) {
  for (const double value : values) file.write(fmt::format(FMT_COMPILE("{} "), value));
  file.write("\n");
}

}  // namespace

void write_problem(const std::string& path, const Problem& problem) {
  if (path.ends_with(".sdplr")) return core::write_sdplr(path, problem);
  if (core::has_frames(problem))
    return write_problem(
        path, core::without_frames(problem, core::memory_allowed({}), "a file that is not named *.sdplr"));
  if (core::is_semidefinite_program(problem) && core::ProblemAccess::origin(problem) == nullptr &&
      problem.constant() == 0)
    return core::write_sdpa(path, problem, true);
  core::write_cbf(path, problem);
}

void core::write_sdpa(const std::string& path, const Problem& problem, bool complex) {
  if (has_frames(problem))
    return write_sdpa(path, without_frames(problem, memory_allowed({}), "an SDPA file"), complex);
  core::OutputFile file(path);
  const auto is_complex = [&](std::int32_t block) { return complex && problem.is_hermitian(block); };
  file.write(fmt::format("{}\n{}\n", problem.rhs().size(), problem.blocks().size()));
  for (std::int32_t b = 0; b < std::ssize(problem.blocks()); ++b) {
    const BlockShape& shape = problem.blocks()[b];
    file.write(fmt::format("{} ", is_complex(b)      ? shape.order / 2
                                  : is_matrix(shape) ? shape.order
                                                     : -shape.order));
  }
  file.write("\n");
  write_vector(file, problem.rhs());
  for (auto entry = problem.entries().begin(); entry != problem.entries().end();) {
    const Entry first = *entry;
    SparseBlock part;
    for (; entry != problem.entries().end() && entry->matrix == first.matrix && entry->block == first.block;
         ++entry)
      is_complex(first.block) ? part.push_back({entry->row, entry->column, entry->value})
                              : write_entry(file, *entry);
    if (!part.empty())
      write_hermitian(file, first.matrix, first.block, problem.blocks()[first.block], std::move(part), 0.5);
  }
  file.commit();
}

void core::write_solution_as_csdp(const std::string& path, const Problem& problem,
                                  const CompactSolution& point) {
  for (std::int32_t b = 0; b < std::ssize(problem.blocks()); ++b) {
    if (problem.is_hermitian(b)) return write_compact_solution(path, problem, point, SolutionFormat::csdp);
  }
  OutputFile file(path);
  for (const double value : point.y) file.write(fmt::format("{:.18e} ", value));
  file.write("\n");
  for (const int matrix : {1, 2}) {
    for (std::size_t b = 0; b < point.x.size(); ++b) {
      for_nonzeros(problem.blocks()[b], (matrix == 1 ? point.s : point.x)[b], [&](const Nonzero& entry) {
        file.write(fmt::format("{} {} {} {} {:.18e} \n", matrix, b + 1, entry.row + 1, entry.column + 1,
                               entry.value));
      });
    }
  }
  file.commit();
}

void write_solution(const std::string& path, const Problem& problem, const Solution& solution) {
  write_compact_solution(path, problem, core::compact(solution));
}

void write_compact_solution(const std::string& path, const Problem& problem, const CompactSolution& solution,
                            SolutionFormat format) {
  core::check_fits(problem, solution);
  if (format == SolutionFormat::cbf) return core::write_cbf_solution(path, problem, solution);
  if (format == SolutionFormat::mat) return core::write_mat_solution(path, problem, solution);
  core::OutputFile file(path);
  write_vector(file, solution.y);
  for (const std::int32_t matrix : {1, 2}) {
    for (std::int32_t b = 0; b < std::ssize(problem.blocks()); ++b) {
      const BlockMatrix& block = (matrix == 1 ? solution.s : solution.x)[b];
      if (problem.is_hermitian(b)) {
        write_hermitian(file, matrix, b, problem.blocks()[b], block, matrix == 1 ? 0.5 : 1);
        continue;
      }
      const auto* factor = format == SolutionFormat::compact ? std::get_if<FactoredBlock>(&block) : nullptr;
      if (factor == nullptr) {
        core::for_nonzeros(problem.blocks()[b], block, [&](const Nonzero& entry) {
          write_entry(file, {matrix, b, entry.row, entry.column, entry.value});
        });
        continue;
      }
      for (std::int32_t i = 0; i < problem.blocks()[b].order; ++i) {
        for (std::int32_t k = 0; k < factor->rank; ++k) {
          if (const double value = factor->rows[i * factor->rank + k]; value != 0)
            write_entry(file, {3, b, i, k, value});
        }
      }
    }
  }
  file.commit();
}

}  // namespace krysdp
