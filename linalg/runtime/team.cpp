#include "linalg/runtime/team.hpp"

#include <cblas.h>
#include <omp.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <mutex>
#include <new>
#include <vector>

// OpenBLAS's pool of buffers. A buffer that is freed stays mapped for the next caller.
extern "C" void* blas_memory_alloc(int position);
extern "C" void blas_memory_free(void* buffer);

namespace krysdp::linalg {
namespace {

constexpr double kWindow = 0.1;  // seconds; the kernel counts idle time in hundredths

// OpenBLAS keeps one team size for the process, so threaded runs that overlap have to agree on it.
struct SharedTeam {
  std::mutex mutex;
  int users = 0, size = 0;
  int buffers = 0;
  int teams = 0, hosts_threads = 1;  // that live, and what OpenBLAS had before the first
  int cores = 0;                     // at hand, as last measured
  double measured_at = -1e9;
};

SharedTeam& shared_team() {
  static SharedTeam shared;
  return shared;
}

// An OpenBLAS that is built on pthreads takes the place of ours if the host has loaded it first. It has a
// count of its own, for the whole process.
void set_threads(int threads) {
  omp_set_num_threads(threads);
  if (openblas_get_parallel() == OPENBLAS_THREAD) openblas_set_num_threads(threads);
}

// Each thread that calls BLAS needs a buffer. Under a limit they are mapped now, while a failure can still be
// seen. Returns how many threads have one.
int secure_buffers(int threads) {
  constexpr std::size_t kBuffer = std::size_t{129} << 20;
  const auto limited = [](auto resource) {
    rlimit limit{};
    return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
  };
  if (!limited(RLIMIT_AS) && !limited(RLIMIT_DATA)) return threads;
  const auto fits = [](std::size_t bytes) {
    void* trial =
        mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return trial != MAP_FAILED && munmap(trial, bytes) == 0;
  };
  SharedTeam& shared = shared_team();
  const std::lock_guard lock(shared.mutex);
  threads = std::min(
      threads, shared.teams > 0 ? shared.hosts_threads
                                : openblas_get_num_threads());  // a larger team would map buffers of its own
  std::vector<void*> held;
  // A second thread is not worth more than a third of what is left.
  while (std::ssize(held) < threads &&
         (std::ssize(held) < shared.buffers || fits((held.empty() ? 1 : 3) * kBuffer))) {
    held.push_back(blas_memory_alloc(0));
  }
  for (void* buffer : held) blas_memory_free(buffer);
  if (held.empty()) throw std::bad_alloc();
  shared.buffers = std::max(shared.buffers, static_cast<int>(held.size()));
  return static_cast<int>(held.size());
}

}  // namespace

// A core counts if two thirds of it are at hand: two threads beside one busy process get a core and a third.
int cores_at_hand(const Load& before, const Load& after) {
  const double cores = (after.idle - before.idle + after.own - before.own) / (after.wall - before.wall);
  return std::max(1, static_cast<int>(cores + 1.0 / 3));
}

Team::Team(int threads)
    : previous_(omp_get_max_threads()), previous_dynamic_(omp_get_dynamic()), adaptive_(threads == 0) {
  const bool can_fork = omp_get_active_level() == 0 && omp_get_max_active_levels() > 0;
  if (adaptive_) {
    static const int quota = quota_cores(std::numeric_limits<int>::max());
    threads = std::min(previous_, quota);
  }
  most_ = secure_buffers(can_fork ? std::min(threads, omp_get_thread_limit()) : 1);
  omp_set_dynamic(0);
  SharedTeam& shared = shared_team();
  const std::lock_guard lock(shared.mutex);
  if (shared.teams++ == 0) shared.hosts_threads = openblas_get_num_threads();
  set_threads(1);
}

Team::~Team() {
  engage(false);
  SharedTeam& shared = shared_team();
  const std::lock_guard lock(shared.mutex);
  if (--shared.teams == 0) set_threads(shared.hosts_threads);
  omp_set_num_threads(previous_);
  omp_set_dynamic(previous_dynamic_);
}

void Team::engage(bool threaded) {
  threaded &= most_ > 1;
  if (threaded == engaged_) return;
  engaged_ = threaded;
  last_ = threaded && adaptive_ ? sample_load() : std::nullopt;
  SharedTeam& shared = shared_team();
  const std::lock_guard lock(shared.mutex);
  shared.users += threaded ? 1 : -1;
  if (!threaded) return set_threads(1);
  if (!last_) return resize(most_);
  // Until there is a measurement, the tasks that run at this moment stand in for one.
  const bool recent = last_->wall < shared.measured_at + 10 * kWindow;
  resize((recent ? shared.cores : last_->online - last_->running + 1) / shared.users);
}

void Team::adapt() {
  if (!last_ || steady_seconds() < last_->wall + kWindow) return;
  const Load before = *last_;
  last_ = sample_load();
  if (!last_) return;
  SharedTeam& shared = shared_team();
  const std::lock_guard lock(shared.mutex);
  shared.cores = cores_at_hand(before, *last_);
  shared.measured_at = last_->wall;
  resize(shared.cores / shared.users);
}

// The caller holds the lock.
void Team::resize(int wanted) {
  SharedTeam& shared = shared_team();
  wanted = std::clamp(wanted, 1, most_);
  if (shared.users == 1 || shared.size == 1) shared.size = wanted;
  const bool joins = adaptive_ ? wanted >= shared.size : shared.size <= omp_get_thread_limit();
  set_threads(joins ? shared.size : 1);
}

}  // namespace krysdp::linalg
