#include "core/io/decimals.hpp"

#include <fmt/format.h>

#include <cmath>
#include <sstream>

namespace krysdp::core {

// The tag 1 is the number itself, which slack variables have.
double Decimals::tag(std::size_t word) const {
  const bool is_zero = words[word].find_first_of("123456789") >= words[word].find_first_of("eEdD");
  return is_zero ? 0 : 2 * static_cast<double>(word) + 3;
}

double Decimals::sum(double first, double second) {
  words.push_back(text(first) + ' ' + text(second));
  return 2 * static_cast<double>(words.size()) + 1;
}

std::string Decimals::text(double value) const {
  if (value == 0) return "0";
  double odd = std::abs(value);
  while (odd != std::floor(odd)) odd *= 2;
  while (std::fmod(odd, 2) == 0) odd /= 2;
  std::string word = odd == 1 ? "1" : words[static_cast<std::size_t>(odd - 3) / 2];
  if (odd == value) return word;
  std::istringstream terms(word);
  std::string result;
  for (std::string term; terms >> term;)
    result += fmt::format("{}{}/{}", result.empty() ? "" : " ", term, odd / value);
  return result;
}

}  // namespace krysdp::core
