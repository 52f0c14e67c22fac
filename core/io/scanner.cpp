#include "core/io/scanner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "krysdp/errors.hpp"

namespace krysdp::core {
namespace {

constexpr std::size_t kLongestWord = 1100;  // a double written out in full has fewer digits

bool is_digit(int c) {
  return c >= '0' && c <= '9';
}
bool is_blank(int c) {
  return c == ' ' || c == '\t' || c == '\f' || c == '\v' || c == 0x1A;
}
bool is_bracket(int c) {
  return c == '{' || c == '}' || c == '(' || c == ')' || c == '[' || c == ']';
}
bool is_comment(int c) {
  return c == '"' || c == '*' || c == '#' || c == '%';
}

bool ends_word(int c) {
  return !is_digit(c) &&
         (c == TextSource::kEnd || c == '\n' || c == ',' || c == '=' || is_blank(c) || is_bracket(c));
}

// Whether a number that is out of range is so because it is small: the place of its first digit decides.
bool is_tiny(std::string_view text) {
  const std::string_view digits = text.substr(0, text.find_first_of("eE"));
  const auto point = static_cast<double>(std::min(digits.find('.'), digits.size()));
  const auto first = static_cast<double>(digits.find_first_of("123456789"));
  double exponent = 0;
  for (const char c : text.substr(digits.size()))
    exponent = is_digit(c) ? 10 * exponent + (c - '0') : exponent;
  return point - first + (text.find('-', digits.size()) == std::string_view::npos ? exponent : -exponent) < 0;
}

// Reads C and Fortran notation. A number too small for a double is zero, and one too large is infinite.
std::optional<double> parse(std::string_view text) {
  if (text.size() > 1 && text[0] == '+' && text[1] != '-') text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc::invalid_argument) return std::nullopt;
  if (end != text.data() + text.size()) {
    if (*end != 'D' && *end != 'd') return std::nullopt;
    std::string copy(text);
    copy[end - text.data()] = 'e';
    return parse(copy);
  }
  if (error == std::errc::result_out_of_range) return is_tiny(text) ? 0 : HUGE_VAL;
  return value;
}

}  // namespace

std::string in_quotes(const std::string& word) {
  constexpr std::size_t kShown = 30;
  std::string text;
  for (const char c : word.substr(0, kShown)) {
    text +=
        c >= ' ' && c <= '~' ? std::string(1, c) : fmt::format("\\x{:02X}", static_cast<unsigned char>(c));
  }
  text = "'" + text + (word.size() > kShown ? "...'" : "'");
  if (word.find("\xE2\x88\x92") != std::string::npos) return text + ", which has a Unicode minus sign";
  if (word.find('\xA0') != std::string::npos) return text + ", which has a no-break space";
  const bool plain = std::ranges::all_of(word, [](char c) { return c >= ' ' && c <= '~'; });
  return plain ? text : text + ", which has characters that are not plain ASCII";
}

std::optional<std::int64_t> whole(double value) {
  constexpr double kLargestExact = 9e15;
  if (!(std::abs(value) <= kLargestExact) || value != std::trunc(value)) return std::nullopt;
  return static_cast<std::int64_t>(value);
}

Scanner::Scanner(ByteSource& source) : source_(source), next_(source_.get()) {
  advance();
}

void Scanner::fail(std::int64_t line, std::string_view cause) const {
  std::string message = fmt::format("{}, line {}: {}", name(), line, cause);
  if (const bool here = word_.find("**") != std::string::npos;
      here || (stars_line_ <= line && stars_line_ + 1 >= line)) {
    message += fmt::format(
        "; the row of stars on line {} may be Fortran's overflow: a number too wide for its field",
        here ? word_line_ : stars_line_);
  }
  throw ReadError(message);
}

void Scanner::skip_comment() {
  constexpr std::string_view kInteger = "*INTEGER";
  std::string start;
  for (; next_ != '\n' && next_ != TextSource::kEnd; next_ = source_.get()) {
    if (start.size() < kInteger.size()) start += static_cast<char>(next_);
  }
  if (start == kInteger) integer_section_ = line_;
  if (start.starts_with("**") && line_ == word_line_) stars_line_ = line_;
}

// "1,5" is two numbers in a list that commas separate, but in a list that blanks separate it can only be a
// decimal comma.
void Scanner::check_separator(int gap, bool comma, bool blank) {
  if (starts_line_) line_has_tight_comma_ = line_has_blank_ = false;
  if (starts_line_ || follows_bracket_ || !(is_digit(next_) || next_ == '-' || next_ == '+')) return;
  line_has_tight_comma_ |= comma && gap == 1 && is_digit(next_);
  line_has_blank_ |= blank && !comma;
  if (line_has_tight_comma_ && line_has_blank_) {
    fail(line_, "a comma stands between digits, in a line that blanks separate: write a decimal point");
  }
}

void Scanner::advance() {
  word_.clear();
  follows_bracket_ = false;
  int gap = 0;
  bool comma = false;
  bool blank = false;
  while (next_ != TextSource::kEnd && next_ != '=' && (ends_word(next_) || is_comment(next_))) {
    if (is_comment(next_)) {
      skip_comment();
      continue;
    }
    line_ += next_ == '\n' ? 1 : 0;
    follows_bracket_ |= is_bracket(next_);
    comma |= next_ == ',';
    blank |= is_blank(next_);
    gap = std::min(gap + 1, 2);
    next_ = source_.get();
  }
  if (next_ == TextSource::kEnd) return;
  starts_line_ = line_ != word_line_;
  word_line_ = line_;
  check_separator(gap, comma, blank);
  do {
    if (word_.size() == kLongestWord) fail(line_, "a word is too long to be a number: " + in_quotes(word_));
    word_ += static_cast<char>(next_);
    next_ = source_.get();
  } while (!ends_word(next_));
}

std::optional<double> Scanner::peek_number() const {
  return parse(word_);
}

std::string Scanner::take_word() {
  std::string word = word_;
  advance();
  return word;
}

double Scanner::number(std::string_view what) {
  if (at_end()) fail(word_line_, fmt::format("the file ends where {} should be", what));
  const std::optional<double> value = parse(word_);
  if (!value || !std::isfinite(*value)) {
    fail(word_line_, fmt::format("{} must be a finite number, not {}", what, in_quotes(word_)));
  }
  advance();
  return *value;
}

Datum Scanner::datum(std::string_view what) {
  if (!keeps_decimals_) return number(what);
  std::string word = word_;
  return {number(what), std::move(word)};
}

std::pair<Datum, Datum> Scanner::complex_datum(std::string_view what) {
  if (at_end() || std::string_view("jJiI").find(word_.back()) == std::string_view::npos)
    return {datum(what), 0};
  const std::string_view text(word_.data(), word_.size() - 1);
  std::size_t sign = text.find_last_of("+-");
  while (sign != std::string_view::npos && sign > 0 &&
         std::string_view("eEdD").find(text[sign - 1]) != std::string_view::npos)
    sign = text.find_last_of("+-", sign - 1);
  const bool has_real = sign != std::string_view::npos && sign > 0;
  const std::optional<double> real = has_real ? parse(text.substr(0, sign)) : 0.0;
  const std::optional<double> imaginary = parse(text.substr(has_real ? sign : 0));
  if (!real || !imaginary || !std::isfinite(*real) || !std::isfinite(*imaginary)) return {datum(what), 0};
  std::pair<Datum, Datum> parts{*real, *imaginary};
  if (keeps_decimals_) {
    parts = {{*real, has_real ? std::string(text.substr(0, sign)) : "0"},
             {*imaginary, std::string(text.substr(has_real ? sign : 0))}};
  }
  advance();
  return parts;
}

std::int64_t Scanner::integer(std::string_view what) {
  const std::int64_t at = word_line_;
  const double value = number(what);
  const std::optional<std::int64_t> result = whole(value);
  if (!result) fail(at, fmt::format("{} must be a whole number, not {}", what, value));
  return *result;
}

void Scanner::skip_label() {
  // A word that starts like a number is a damaged number, and no label.
  if (!continues_line() || is_digit(word_[0]) || word_[0] == '.' || peek_number()) return;
  skip_comment();
  advance();
}

}  // namespace krysdp::core
