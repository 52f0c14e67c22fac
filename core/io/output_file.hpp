// A file that is replaced whole or not at all.
#pragma once

#include <string>
#include <string_view>

namespace krysdp::core {

/// Writes to a new file beside the target, and renames it on commit(). Devices and pipes are written
/// directly. Every function throws WriteError with the path and the cause.
class OutputFile {
 public:
  explicit OutputFile(std::string path);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  void write(std::string_view text);
  void commit();

  /// Finds out whether a path can be written, and leaves it as it is.
  static void check(const std::string& path);

 private:
  void flush();
  [[noreturn]] void fail() const;

  std::string path_, target_, temporary_, buffer_;
  int descriptor_ = -1;
};

}  // namespace krysdp::core
