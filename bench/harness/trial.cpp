#include "bench/harness/trial.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <filesystem>

#include "core/io/formats.hpp"
#include "krysdp/errors.hpp"

namespace krysdp::bench {
namespace {

[[noreturn]] void run_trial(const std::function<void()>& action, int cpu_seconds, int report) {
  const rlimit no_core{0, 0};
  const rlimit time{static_cast<rlim_t>(cpu_seconds), static_cast<rlim_t>(cpu_seconds)};
  setrlimit(RLIMIT_CORE, &no_core);
  setrlimit(RLIMIT_CPU, &time);
  for (const int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGABRT}) static_cast<void>(std::signal(fault, SIG_DFL));
  dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
  try {
    action();
  } catch (...) {  // NOLINT(bugprone-empty-catch): the caller meets the same exception
  }
  _exit(write(report, "", 1) == 1 ? 0 : 1);
}

}  // namespace

// The answer comes through a pipe, because a host that ignores SIGCHLD gets no exit status.
bool survives(const std::function<void()>& action, int cpu_seconds) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC | O_NONBLOCK) != 0) return true;
  const pid_t child = fork();
  if (child == 0) run_trial(action, cpu_seconds, ends[1]);
  while (child > 0 && waitpid(child, nullptr, 0) < 0 && errno == EINTR) {
  }
  char byte = 0;
  const bool returned = child < 0 || read(ends[0], &byte, 1) == 1;
  for (const int end : ends) close(end);
  return returned;
}

void try_hdf5(const std::string& path, const std::function<void()>& read) {
  constexpr std::uintmax_t kSlowestRate = 100'000;  // bytes a second: dense zeros shrink a thousandfold
  std::error_code error;
  if (!std::filesystem::is_regular_file(path, error)) return;
  core::ByteSource source(path);
  const std::string_view head = source.peek(128);
  if (core::is_mat(source) && head.size() == 128 && (head[124] == 2 || head[125] == 2) &&
      !survives(read, static_cast<int>(2 + std::filesystem::file_size(path, error) / kSlowestRate)))
    throw ReadError(path + ": the MAT file is damaged: HDF5 fails on it");
}

}  // namespace krysdp::bench
