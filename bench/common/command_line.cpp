#include "bench/common/command_line.hpp"

#include <fmt/core.h>

namespace krysdp::bench {
namespace {

template <class Enum>
Enum parse(const std::string& name, Enum last, const char* what) {
  std::string known;
  for (int k = 0; k <= static_cast<int>(last); ++k) {
    const auto value = static_cast<Enum>(k);
    if (to_string(value) == name) return value;
    known += fmt::format("{}{}", k > 0 ? ", " : "", to_string(value));
  }
  throw UsageError(fmt::format("there is no {} '{}': choose from {}", what, name, known));
}

}  // namespace

Method parse_method(const std::string& name) { return parse(name, Method::full_newton, "method"); }
Newton parse_newton(const std::string& name) { return parse(name, Newton::split, "Newton solve"); }

}  // namespace krysdp::bench
