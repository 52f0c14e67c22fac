// What the two programs share in reading their arguments.
#pragma once

#include <stdexcept>
#include <string>

#include "krysdp/krysdp.hpp"

namespace krysdp::bench {

/// Wrong arguments. Both programs exit with kExitUsage.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

constexpr int kExitUsage = 200;
constexpr int kExitProblem = 201;
constexpr int kExitStart = 202;
constexpr int kExitOutput = 204;
constexpr int kExitMemory = 205;

constexpr double kGibibyte = 1024.0 * 1024 * 1024;

/// Each throws UsageError, with the names that it knows.
Method parse_method(const std::string& name);
Newton parse_newton(const std::string& name);

}  // namespace krysdp::bench
