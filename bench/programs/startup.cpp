// OpenBLAS maps 128 MiB for each thread while it is being loaded, and retries for ever if it cannot. So this
// runs before any library's start-up code, where it can use little more than system calls. Under a tight
// limit it starts the program again with fewer threads, or refuses.
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <string_view>

#include "bench/harness/command_line.hpp"

namespace {

constexpr std::string_view kVariable = "OMP_NUM_THREADS=";

void fit_blas_to_limits(int /*count*/, char** words, char** environment) {
  constexpr rlim_t kBlasBuffer = rlim_t{128} << 20;
  rlimit space{};
  rlimit data{};
  if (getrlimit(RLIMIT_AS, &space) != 0 || getrlimit(RLIMIT_DATA, &data) != 0) return;
  const rlim_t limit = std::min(space.rlim_cur, data.rlim_cur);
  if (limit == RLIM_INFINITY) return;
  if (limit < 2 * kBlasBuffer) {
    constexpr std::string_view kMessage =
        "krysdp: not enough memory: OpenBLAS alone maps 256 MiB, and ulimit allows less\n";
    [[maybe_unused]] const auto written = write(STDERR_FILENO, kMessage.data(), kMessage.size());
    _exit(krysdp::bench::kExitMemory);
  }
  cpu_set_t allowed;
  rlim_t threads = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : CPU_SETSIZE;
  static std::array<char*, 4096> changed{};
  std::size_t kept = 1;
  for (char** entry = environment; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    if (text.starts_with(kVariable)) {
      std::from_chars(text.data() + kVariable.size(), text.data() + text.size(), threads);
    } else if (kept + 1 < changed.size()) {
      changed[kept++] = *entry;
    }
  }
  // A thread takes two buffers, and half of the limit is left for the problem.
  const rlim_t fitting = std::max<rlim_t>(1, limit / (4 * kBlasBuffer));
  if (threads <= fitting) return;
  static std::array<char, 48> setting{};
  std::to_chars(std::ranges::copy(kVariable, setting.data()).out, &setting.back(), fitting);
  changed[0] = setting.data();
  execve("/proc/self/exe", words, changed.data());
}

[[gnu::used, gnu::section(".preinit_array")]] void (*const kBeforeLibraries)(int, char**,
                                                                             char**) = fit_blas_to_limits;

}  // namespace
