// A libFuzzer target for the problem and solution readers. Whatever they accept must survive a round trip.
#include <cstdint>
#include <cstdlib>
#include <string>

#include "bench/common/process.hpp"
#include "krysdp/krysdp.hpp"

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
  bench::write_text(folder / "input", std::string(reinterpret_cast<const char*>(data), size));
  bool accepted = false;
  try {
    const Problem problem = read_problem(folder / "input", options);
    accepted = true;
    write_problem(folder / "copy", problem);
    if (read_problem(folder / "copy", {.memory_limit = 1 << 30}) != problem) std::abort();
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
