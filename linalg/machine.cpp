#include "linalg/cgroups.hpp"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <locale>

namespace krysdp::linalg {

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

}  // namespace krysdp::linalg
