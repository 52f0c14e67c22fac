// A reader that has to keep the decimals as written puts a tag in the place of each datum: an odd number that
// names its word. On their way to the Problem, data are only moved, negated, doubled and halved, so the tag
// can still be read there.
#pragma once

#include <string>
#include <vector>

namespace krysdp::core {

struct Decimals {
  std::vector<std::string> words;  ///< that the scanner has taken as numbers
  bool is_tagged = false;          ///< otherwise the Problem has its own values

  /// Zero for a word that is zero.
  [[nodiscard]] double tag(std::size_t word) const;
  [[nodiscard]] double last_tag() const { return tag(words.size() - 1); }
  /// A tag for the sum of two.
  double sum(double first, double second);
  /// What a value of the Problem stands for: a sum of quotients, with blanks between them.
  [[nodiscard]] std::string text(double value) const;
};

}  // namespace krysdp::core
