#include "core/base/memory.hpp"

#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <limits>

#include "krysdp/errors.hpp"
#include "linalg/runtime/machine.hpp"

namespace krysdp::core {
namespace {

constexpr double kUnlimited = std::numeric_limits<double>::infinity();

double left_under(decltype(RLIMIT_AS) resource) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return kUnlimited;
  return std::max(0.0, static_cast<double>(limit.rlim_cur) - linalg::memory_mapped(resource == RLIMIT_DATA));
}

}  // namespace

double memory_allowed(std::optional<double> limit, int sharers) {
  if (limit) return *limit;
  // Reading these files takes as long as a tiny solve, so a loop of such solves reads them only now and then.
  thread_local std::chrono::steady_clock::time_point expiry;
  thread_local double shared = 0;
  if (const auto now = std::chrono::steady_clock::now(); now >= expiry) {
    shared = linalg::memory_at_hand();
    expiry = now + std::chrono::milliseconds(50);
  }
  return std::min({shared / sharers, left_under(RLIMIT_AS), left_under(RLIMIT_DATA)});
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
