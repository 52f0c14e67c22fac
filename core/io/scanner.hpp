// Splits SDPA, CBF and solution files into words. Blanks, commas and brackets separate them, and a comment
// runs from ", *, # or % to the end of its line. It holds one word at a time, so no line is too long for it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/io/text_source.hpp"
#include "core/problem/exact.hpp"

namespace krysdp::core {

class Scanner {
 public:
  explicit Scanner(ByteSource& source);

  [[nodiscard]] bool at_end() const { return word_.empty(); }
  /// Facts about the word that comes next.
  [[nodiscard]] std::int64_t line() const { return word_line_; }
  [[nodiscard]] bool continues_line() const { return !at_end() && !starts_line_; }
  [[nodiscard]] bool follows_bracket() const { return follows_bracket_; }
  [[nodiscard]] std::optional<double> peek_number() const;
  [[nodiscard]] const std::string& word() const { return word_; }

  std::string take_word();
  /// Takes the next word, which must be a finite number. `what` names it in the error.
  double number(std::string_view what);
  /// The same, with the decimal itself after keep_decimals().
  Datum datum(std::string_view what);
  /// The real and imaginary part of a number that may be complex, such as 0.07+0.14j.
  std::pair<Datum, Datum> complex_datum(std::string_view what);
  std::int64_t integer(std::string_view what);
  /// Skips the rest of the line if it is a label, such as "= mDIM".
  void skip_label();

  void keep_decimals(bool keeps) { keeps_decimals_ = keeps; }

  /// The line of an *INTEGER section, once it has been passed.
  [[nodiscard]] std::optional<std::int64_t> integer_section() const { return integer_section_; }
  [[nodiscard]] const std::string& name() const { return source_.name(); }
  [[noreturn]] void fail(std::int64_t line, std::string_view cause) const;

 private:
  void advance();
  void skip_comment();
  void check_separator(int gap, bool comma, bool blank);

  TextSource source_;
  bool keeps_decimals_ = false;
  int next_;
  std::int64_t line_ = 1, word_line_ = 0;
  std::string word_;
  bool starts_line_ = true, follows_bracket_ = false;
  bool line_has_tight_comma_ = false, line_has_blank_ = false;
  std::optional<std::int64_t> integer_section_;
  std::int64_t stars_line_ = -1;  // the last line that ended in a row of stars
};

/// The word as it can safely be shown, with a hint at characters that only look right.
std::string in_quotes(const std::string& word);

/// A number as a whole number, if it is one.
std::optional<std::int64_t> whole(double value);

}  // namespace krysdp::core
