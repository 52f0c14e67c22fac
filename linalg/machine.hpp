// The control groups whose limits bind this process.
#pragma once

#include <string>
#include <vector>

namespace krysdp::linalg {

struct Cgroup {
  std::string folder;
  bool unified;  ///< of version 2
};

/// The process's own groups for a controller, with all their ancestors. `root` is put before every path.
std::vector<Cgroup> cgroups_of(const std::string& controller, const std::string& root = "");
/// The least share of the processors that any of them allows, rounded up, but at most `most`.
int quota_cores(int most, const std::string& root = "");

}  // namespace krysdp::linalg
