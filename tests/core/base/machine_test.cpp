#include <doctest/doctest.h>

#include <filesystem>

#include "bench/harness/process.hpp"
#include "core/base/memory.hpp"
#include "linalg/runtime/machine.hpp"
#include "linalg/runtime/team.hpp"

namespace krysdp::test {

#ifdef KRYSDP_PLAIN_POSIX

TEST_CASE("without Linux's files, the machine counts as idle and its memory as free") {
  CHECK_FALSE(linalg::sample_load());
  CHECK(linalg::quota_cores(64) == 64);
  CHECK(core::memory_allowed(std::nullopt) > 1e8);
}

#else

TEST_CASE("a cgroup's room is its limit, less what it uses, plus its cache of files") {
  const bench::TemporaryFolder root;
  const std::string folder = root / "sys/fs/cgroup/";
  std::filesystem::create_directories(folder);
  std::filesystem::create_directories(root / "proc/self");
  bench::write_text(root / "proc/self/cgroup", "0::/\n");
  bench::write_text(root / "proc/meminfo", "MemTotal: 9 kB\nMemAvailable: 2 kB\n");
  bench::write_text(folder + "memory.max", "1000\n");
  bench::write_text(folder + "memory.current", "700\n");
  CHECK(linalg::memory_at_hand(root.path()) == 300);
  bench::write_text(folder + "memory.stat", "anon 500\ninactive_file 150\nactive_file 50\n");
  CHECK(linalg::memory_at_hand(root.path()) == 500);
  bench::write_text(folder + "memory.max", "max\n");
  CHECK(linalg::memory_at_hand(root.path()) == 2048);
}

TEST_CASE("the CPU quota is the least of all the process's cgroups, of either version") {
  const bench::TemporaryFolder root;
  const auto write = [&](const std::string& path, const std::string& text) {
    std::filesystem::create_directories(std::filesystem::path(root / path).parent_path());
    bench::write_text(root / path, text);
  };
  write("proc/self/cgroup", "0::/outer/inner\n");
  write("sys/fs/cgroup/outer/inner/cpu.max", "max 100000\n");
  CHECK(linalg::quota_cores(64, root.path()) == 64);
  write("sys/fs/cgroup/outer/cpu.max", "250000 100000\n");
  CHECK(linalg::quota_cores(64, root.path()) == 3);
  write("proc/self/cgroup", "5:memory:/other\n4:cpu,cpuacct:/job\n");
  write("sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "200000\n");
  write("sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "100000\n");
  CHECK(linalg::quota_cores(64, root.path()) == 2);
}

#endif

TEST_CASE("the cores at hand are those that other processes leave") {
  const auto cores = [](double idle, double own, int running) {
    return linalg::cores_at_hand({}, {.wall = 1, .idle = idle, .own = own, .running = running, .online = 4});
  };
  CHECK(cores(3, 1, 1) == 4);
  CHECK(cores(0, 4, 4) == 4);
  CHECK(cores(0, 2, 8) == 2);
  CHECK(cores(0, 0.4, 20) == 1);
}

}  // namespace krysdp::test
