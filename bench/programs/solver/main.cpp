// The krysdp program.
#include <filesystem>

#include "bench/harness/command_line.hpp"
#include "bench/programs/solver/csdp.hpp"
#include "bench/programs/solver/program.hpp"

int main(int argc, char** argv) {
  using namespace krysdp;
  bench::ignore_write_signals();
  if (argc > 0 && std::filesystem::path(argv[0]).filename() == "csdp") return bench::run_as_csdp(argc, argv);
  return bench::run_solver("krysdp", argc, argv, core::this_process(), [](Options& /*options*/) {});
}
