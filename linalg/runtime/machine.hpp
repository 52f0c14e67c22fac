// All that the library asks of the operating system beyond POSIX. Only Linux answers. Elsewhere, and with
// KRYSDP_PLAIN_POSIX, the machine counts as idle and its memory as free.
#pragma once

#include <optional>
#include <string>

namespace krysdp::linalg {

/// What the processors that this process may use have done so far, in seconds.
struct Load {
  double wall = 0, idle = 0, own = 0;
  int running = 0, online = 0;  ///< tasks and processors of the whole machine, at this moment
};
std::optional<Load> sample_load();
/// The clock of Load::wall.
double steady_seconds();

/// The least share of the processors that any cgroup of the process allows, rounded up, but at most `most`.
/// `root` is put before every path.
int quota_cores(int most, const std::string& root = "");
/// The bytes that the machine has left, and that the cgroups leave.
double memory_at_hand(const std::string& root = "");
/// The bytes that count against the limit on the address space, or on the data.
double memory_mapped(bool data_only);

void advise_huge_pages(void* first, std::size_t bytes);
/// The file of a shared library, for dlopen().
std::string shared_library(const std::string& name, const std::string& version);

}  // namespace krysdp::linalg
