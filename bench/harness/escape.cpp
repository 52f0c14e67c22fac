#include "bench/harness/escape.hpp"

namespace krysdp::bench {

std::string csv_text(const std::string& text) {
  std::string result = text.find_first_of("=+-@\t\r") == 0 ? "\"'" : "\"";
  for (const char c : text) result.append(c == '"' ? 2 : 1, c);
  return result + '"';
}

std::string html_text(const std::string& text) {
  std::string result;
  for (const char c : text) {
    const bool special = c == '<' || c == '>' || c == '&' || c == '"' || c == '\'';
    result += special ? "&#" + std::to_string(static_cast<int>(c)) + ';' : std::string(1, c);
  }
  return result;
}

}  // namespace krysdp::bench
