// What the two programs share: arguments, exit codes, signals and error messages.
#pragma once

#include <atomic>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

#include "krysdp/krysdp.hpp"

namespace boost::program_options {
class options_description;
}

namespace krysdp::bench {

/// Wrong arguments.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The exit codes are CSDP's.
int exit_code(Status status);
constexpr int kExitUsage = 200;
constexpr int kExitProblem = 201;
constexpr int kExitStart = 202;
constexpr int kExitOutput = 204;
constexpr int kExitMemory = 205;

/// Returns what `work` returns. If that throws, prints the message and returns the exit code for it.
int report_failures(const char* program, const std::function<int()>& work);

/// From now on, SIGINT and SIGTERM only set the flag that interrupted() returns.
void catch_interrupts();
std::atomic<bool>& interrupted();
/// From now on, a closed pipe or a file-size limit shows as a failed write.
void ignore_write_signals();

/// Stores the options and returns the other words. These functions throw UsageError.
std::vector<std::string> parse_command_line(int count, const char* const* words,
                                            const boost::program_options::options_description& options);
Method parse_method(const std::string& name);
Newton parse_newton(const std::string& name);

std::vector<std::string> split(const std::string& text, char separator);

}  // namespace krysdp::bench
