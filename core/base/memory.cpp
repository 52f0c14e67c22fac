#include "core/base/memory.hpp"

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <limits>
#include <locale>

#include "krysdp/errors.hpp"
#include "linalg/cgroups.hpp"

namespace krysdp::core {
namespace {

constexpr double kUnlimited = std::numeric_limits<double>::infinity();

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

double cgroup_limit() {
  double limit = kUnlimited;
  for (const auto& [folder, unified] : linalg::cgroups_of("memory"))
    limit = std::min(limit, cgroup_room(folder, unified));
  return limit;
}

double left_under(decltype(RLIMIT_AS) resource, std::string_view used_key) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return kUnlimited;
  const double used = 1024 * number_in("/proc/self/status", used_key).value_or(0);
  return std::max(0.0, static_cast<double>(limit.rlim_cur) - used);
}

}  // namespace

double cgroup_room(const std::string& folder, bool unified) {
  const auto limit = number_in(folder + (unified ? "/memory.max" : "/memory.limit_in_bytes"));
  if (!limit) return kUnlimited;
  double used = number_in(folder + (unified ? "/memory.current" : "/memory.usage_in_bytes")).value_or(0);
  for (const std::string key : {"inactive_file", "active_file"}) {
    used -= number_in(folder + "/memory.stat", unified ? key : "total_" + key).value_or(0);
  }
  return std::max(0.0, *limit - std::max(0.0, used));
}

double memory_allowed(std::optional<double> limit, int sharers) {
  if (limit) return *limit;
  // Reading these files takes as long as a tiny solve, so a loop of such solves reads them only now and then.
  thread_local std::chrono::steady_clock::time_point expiry;
  thread_local double shared = 0;
  if (const auto now = std::chrono::steady_clock::now(); now >= expiry) {
    const double installed =
        static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(getpagesize());
    shared = std::min(1024 * number_in("/proc/meminfo", "MemAvailable:").value_or(installed / 1024),
                      cgroup_limit());
    expiry = now + std::chrono::milliseconds(50);
  }
  return std::min({shared / sharers, left_under(RLIMIT_AS, "VmSize:"), left_under(RLIMIT_DATA, "VmData:")});
}

void require_memory(double needed, double allowed, std::string_view what, std::string_view advice) {
  if (needed <= allowed) return;
  throw OutOfMemory(fmt::format("not enough memory: {} needs about {}, and {} is allowed{}{}", what,
                                format_bytes(needed), format_bytes(allowed), advice.empty() ? "" : "; ",
                                advice));
}

std::string format_bytes(double bytes) {
  constexpr std::array kUnits{"KiB", "MiB", "GiB", "TiB", "PiB"};
  std::size_t unit = 0;
  for (bytes /= 1024; bytes >= 1024 && unit + 1 < kUnits.size(); bytes /= 1024) ++unit;
  return fmt::format("{:.1f} {}", bytes, kUnits[unit]);
}

}  // namespace krysdp::core
