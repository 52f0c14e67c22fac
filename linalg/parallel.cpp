#include "linalg/parallel.hpp"

#include <mutex>

namespace krysdp::linalg {
namespace {

struct Team {
  std::mutex mutex;
  int users = 0;
  int size = 0;
};

Team& team() {
  static Team shared;
  return shared;
}

}  // namespace

ThreadScope::ThreadScope(int threads) : previous_(omp_get_max_threads()) {
  int count = threads > 0 ? threads : previous_;
  shares_team_ = count > 1;
  if (shares_team_) {
    const std::lock_guard lock(team().mutex);
    if (team().users++ == 0) team().size = count;
    count = team().size;
  }
  omp_set_num_threads(count);
}

ThreadScope::~ThreadScope() {
  omp_set_num_threads(previous_);
  if (shares_team_) {
    const std::lock_guard lock(team().mutex);
    --team().users;
  }
}

}  // namespace krysdp::linalg
