// Runs a program in a process of its own, and measures it.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace krysdp::bench {

struct Command {
  std::vector<std::string> words;   ///< no shell reads them
  std::filesystem::path directory;  ///< where it runs; all that it prints goes to output.log there
  double time_limit = 60;           ///< then it is killed
  int threads = 1;                  ///< for OpenMP, OpenBLAS and MKL
};

struct Finished {
  std::optional<int> exit_code;  ///< unset if it could not start, or a signal ended it
  bool timed_out = false;
  double seconds = 0;
  double peak_bytes = 0;  ///< sampled while it ran; zero if it was too quick for that
};

/// An interrupt of this process is passed on to it as SIGTERM.
Finished run_command(const Command& command);
/// The whole of a file, or nothing if there is none.
std::string file_text(const std::filesystem::path& path);
/// Replaces a file whole. Throws WriteError.
void write_text(const std::filesystem::path& path, const std::string& text);
/// The most memory that a living process has held. `process` is its number, or "self".
double peak_memory(const std::string& process);

/// A new, empty folder that goes away with this object.
class TemporaryFolder {
 public:
  TemporaryFolder();
  ~TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  std::string operator/(const std::string& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

}  // namespace krysdp::bench
