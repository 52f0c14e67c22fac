#include "bench/harness/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <fstream>
#include <future>
#include <sstream>

#include "bench/harness/command_line.hpp"
#include "core/base/watch.hpp"
#include "core/io/output_file.hpp"
#include "krysdp/errors.hpp"

namespace krysdp::bench {
namespace {

std::vector<char*> pointers(std::vector<std::string>& words) {
  std::vector<char*> result;
  result.reserve(words.size() + 1);
  for (std::string& word : words) result.push_back(word.data());
  result.push_back(nullptr);
  return result;
}

std::optional<pid_t> spawn(const Command& command) {
  std::vector<std::string> environment;
  for (const char* name : {"OMP_NUM_THREADS=", "OPENBLAS_NUM_THREADS=", "MKL_NUM_THREADS="}) {
    environment.push_back(name + std::to_string(command.threads));
  }
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (std::string_view(*variable).find("_NUM_THREADS=") == std::string::npos)
      environment.emplace_back(*variable);
  }
  std::vector<std::string> words = command.words;
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addchdir_np(&actions, command.directory.c_str());
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "output.log", O_WRONLY | O_CREAT | O_TRUNC, 0600);
  posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
  pid_t child = 0;
  const int error = posix_spawnp(&child, words[0].c_str(), &actions, nullptr, pointers(words).data(),
                                 pointers(environment).data());
  posix_spawn_file_actions_destroy(&actions);
  return error == 0 ? std::optional(child) : std::nullopt;
}

}  // namespace

Finished run_command(const Command& command) {
  const core::Stopwatch clock;
  const std::optional<pid_t> child = spawn(command);
  Finished finished;
  if (!child) return finished;
  // The waiting thread notes the time at once, but leaves the child unreaped, so that its number stays its
  // own.
  std::future<double> ended = std::async(std::launch::async, [&] {
    siginfo_t info;
    while (waitid(P_PID, *child, &info, WEXITED | WNOWAIT) != 0 && errno == EINTR) {
    }
    return clock.seconds();
  });
  constexpr double kTimeToStop = 5;
  std::optional<double> asked_to_stop;
  while (ended.wait_for(std::chrono::milliseconds(25)) != std::future_status::ready) {
    finished.peak_bytes = std::max(finished.peak_bytes, peak_memory(std::to_string(*child)));
    finished.timed_out = clock.seconds() > command.time_limit;
    if (interrupted() && !asked_to_stop) {
      kill(*child, SIGTERM);
      asked_to_stop = clock.seconds();
    }
    if (finished.timed_out || (asked_to_stop && clock.seconds() > *asked_to_stop + kTimeToStop))
      kill(*child, SIGKILL);
  }
  finished.seconds = ended.get();
  int status = 0;
  waitpid(*child, &status, 0);
  if (WIFEXITED(status)) finished.exit_code = WEXITSTATUS(status);
  return finished;
}

std::string file_text(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

void write_text(const std::filesystem::path& path, const std::string& text) {
  core::OutputFile file(path);
  file.write(text);
  file.commit();
}

// getrusage() would also count the memory that the parent held when it started the process.
double peak_memory(const std::string& process) {
  std::ifstream status("/proc/" + process + "/status");
  double kibibytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:" && status >> kibibytes) break;
  }
  return 1024 * kibibytes;
}

TemporaryFolder::TemporaryFolder() {
  std::string name = std::filesystem::absolute(std::filesystem::temp_directory_path() / "krysdp-XXXXXX");
  if (mkdtemp(name.data()) == nullptr) throw WriteError("cannot make the temporary folder " + name);
  path_ = name;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace krysdp::bench
