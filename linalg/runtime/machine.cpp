#include "linalg/runtime/machine.hpp"

#include <unistd.h>

#if defined(__linux__) && !defined(KRYSDP_PLAIN_POSIX)
#define KRYSDP_LINUX
#include <sched.h>
#include <sys/mman.h>
#endif

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <limits>
#include <locale>
#include <memory>
#include <vector>

namespace krysdp::linalg {
namespace {

double installed_memory() {
  return static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
}

}  // namespace

double steady_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

std::string shared_library(const std::string& name, const std::string& version) {
  const std::string suffix = version.empty() ? "" : '.' + version;
#ifdef __APPLE__
  return "lib" + name + suffix + ".dylib";
#else
  return "lib" + name + ".so" + suffix;
#endif
}

#ifdef KRYSDP_LINUX

namespace {

struct Cgroup {
  std::string folder;
  bool unified;  // of version 2
};

// The process's own groups for a controller, with all their ancestors.
std::vector<Cgroup> cgroups_of(const std::string& controller, const std::string& root) {
  std::vector<Cgroup> groups;
  std::ifstream file(root + "/proc/self/cgroup");
  for (std::string line; std::getline(file, line);) {
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string names = line.substr(first + 1, second - first - 1);
    if (!names.empty() && (',' + names + ',').find(',' + controller + ',') == std::string::npos) continue;
    const std::filesystem::path mount = root + "/sys/fs/cgroup/" + (names.empty() ? "" : controller);
    for (auto group = std::filesystem::path(line.substr(second + 1)).relative_path();;
         group = group.parent_path()) {
      groups.push_back({mount / group, names.empty()});
      if (group.empty()) break;
    }
  }
  return groups;
}

// The number after `key` in a file, or its first number if the key is empty.
std::optional<double> number_in(const std::filesystem::path& path, std::string_view key = "") {
  std::ifstream file(path);
  file.imbue(std::locale::classic());
  std::string word;
  while (word != key && file >> word) {
  }
  double value = 0;
  return file >> value ? std::optional(value) : std::nullopt;
}

// Its cache of files counts as free.
double cgroup_room(const std::string& folder, bool unified) {
  const auto limit = number_in(folder + (unified ? "/memory.max" : "/memory.limit_in_bytes"));
  if (!limit) return std::numeric_limits<double>::infinity();
  double used = number_in(folder + (unified ? "/memory.current" : "/memory.usage_in_bytes")).value_or(0);
  for (const std::string key : {"inactive_file", "active_file"}) {
    used -= number_in(folder + "/memory.stat", unified ? key : "total_" + key).value_or(0);
  }
  return std::max(0.0, *limit - std::max(0.0, used));
}

}  // namespace

std::optional<Load> sample_load() {
  Load load{steady_seconds(), 0, static_cast<double>(std::clock()) / CLOCKS_PER_SEC};
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) return std::nullopt;
  std::ifstream file("/proc/stat");
  double all_ticks = 0;
  for (std::string line; std::getline(file, line);) {
    std::sscanf(line.c_str(), "procs_running %d", &load.running);
    unsigned cpu = 0;
    long long idle = 0;
    long long waiting = 0;
    if (line.starts_with("cpu ") ||
        std::sscanf(line.c_str(), "cpu%u %*d %*d %*d %lld %lld", &cpu, &idle, &waiting) != 3)
      continue;
    ++load.online;
    all_ticks += static_cast<double>(idle);
    if (CPU_ISSET(cpu, &allowed))
      load.idle += static_cast<double>(idle + waiting) / static_cast<double>(sysconf(_SC_CLK_TCK));
  }
  return all_ticks > 0 ? std::optional(load) : std::nullopt;  // some sandboxes count nothing
}

int quota_cores(int most, const std::string& root) {
  for (const auto& [folder, unified] : cgroups_of("cpu", root)) {
    std::ifstream first(folder + (unified ? "/cpu.max" : "/cpu.cfs_quota_us"));
    std::ifstream second(folder + "/cpu.cfs_period_us");
    first.imbue(std::locale::classic());
    second.imbue(std::locale::classic());
    long long quota = 0;
    long long period = 0;
    if (first >> quota && (unified ? first : second) >> period && quota > 0 && period > 0)
      most = static_cast<int>(std::min<long long>(most, (quota + period - 1) / period));
  }
  return most;
}

double memory_at_hand(const std::string& root) {
  double bytes =
      1024 * number_in(root + "/proc/meminfo", "MemAvailable:").value_or(installed_memory() / 1024);
  for (const auto& [folder, unified] : cgroups_of("memory", root))
    bytes = std::min(bytes, cgroup_room(folder, unified));
  return bytes;
}

double memory_mapped(bool data_only) {
  return 1024 * number_in("/proc/self/status", data_only ? "VmData:" : "VmSize:").value_or(0);
}

void advise_huge_pages(void* first, std::size_t bytes) {
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  if (std::align(page, page, first, bytes) != nullptr) madvise(first, bytes / page * page, MADV_HUGEPAGE);
}

#else

std::optional<Load> sample_load() {
  return std::nullopt;
}
int quota_cores(int most, const std::string& /*root*/) {
  return most;
}
double memory_at_hand(const std::string& /*root*/) {
  return installed_memory();
}
double memory_mapped(bool /*data_only*/) {
  return 0;
}
void advise_huge_pages(void* /*first*/, std::size_t /*bytes*/) {}

#endif

}  // namespace krysdp::linalg
