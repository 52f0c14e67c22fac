// A libFuzzer target for the problem and solution readers. Whatever they accept must survive a round trip.
#include <cstdint>
#include <cstdlib>
#include <string>

#include "bench/harness/process.hpp"
#include "core/io/origin.hpp"
#include "core/problem/block_matrix.hpp"
#include "krysdp/krysdp.hpp"

namespace {

void check_own_variables(const krysdp::Problem& problem, const std::string& path) {
  using namespace krysdp;
  const core::Origin origin = core::Origin::of(problem);
  for (const core::Half half : {core::Half::variables, core::Half::multipliers}) {
    if (origin.domains(half).flat_size() > 1000) return;
  }
  if (problem.rhs().empty() && problem.blocks().empty()) return;
  const CompactSolution point = core::zero_point(problem);
  write_compact_solution(path, problem, point, SolutionFormat::cbf);
  if (file_variables(problem, read_compact_solution(path, problem)).x != file_variables(problem, point).x)
    std::abort();
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer fixes the name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace krysdp;
  static const bench::TemporaryFolder folder;
  static const Problem fixed = [] {
    ProblemBuilder builder;
    builder.add_block(BlockKind::semidefinite, 2);
    builder.add_block(BlockKind::diagonal, 2);
    for (int i = 0; i < 3; ++i) builder.add_constraint(i);
    return builder.build();
  }();
  const ReadOptions options{.duplicates = static_cast<Duplicates>(size % 3), .memory_limit = 1 << 24};
  if (size > 0 && data[0] == 'M') return 0;  // MAT files would test libmatio and HDF5
  bench::write_text(folder / "input", std::string(reinterpret_cast<const char*>(data), size));
  bool accepted = false;
  try {
    const Problem problem = read_problem(folder / "input", options);
    accepted = true;
    write_problem(folder / "copy", problem);
    const Problem copy = read_problem(folder / "copy", {.memory_limit = 1 << 30});
    // A copy in CBF has its slacks as variables, and its blocks in that format's order.
    if (core::ProblemAccess::origin(problem) == nullptr ? copy != problem
                                                        : copy.rhs().size() > problem.rhs().size())
      std::abort();
    if (core::ProblemAccess::origin(problem) != nullptr) check_own_variables(problem, folder / "copy");
  } catch (const Error&) {
    if (accepted) throw;
  }
  accepted = false;
  try {
    const Solution solution = read_solution(folder / "input", fixed, options);
    accepted = true;
    write_solution(folder / "copy", fixed, solution);
    if (read_solution(folder / "copy", fixed, options) != solution) std::abort();
  } catch (const ReadError&) {
    if (accepted) throw;
  }
  return 0;
}
