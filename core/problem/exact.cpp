#include "core/problem/exact.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

namespace krysdp::core {

Datum Datum::negated(bool does) const {
  Datum result = *this;
  result.is_negated_ ^= does;
  return result;
}

Datum Datum::times_roots_of_two(int k) const {
  Datum result = *this;
  result.roots_ += k;
  return result;
}

double Datum::rational_factor() const {
  return std::ldexp(is_negated_ ? -1.0 : 1.0, (roots_ - (is_rational() ? 0 : 1)) / 2);
}

double Datum::rounded() const {
  return nearest_ * (rational_factor() * (is_rational() ? 1 : std::numbers::sqrt2));
}

bool Datum::is_zero() const {
  return word_ ? word_->find_first_of("123456789") >= word_->find_first_of("eEdD") : nearest_ == 0;
}

std::string Datum::rational_text() const {
  std::string text = word_ ? *word_ : exact_decimal(nearest_);
  return rational_factor() == 1 ? text : text + '/' + exact_decimal(1 / rational_factor());
}

std::string exact_decimal(double value) {
  constexpr int kMostDigits = 767;
  if (value == std::trunc(value) && std::abs(value) < 1e15) return fmt::format("{:.0f}", value);
  return fmt::format("{:.{}g}", value, kMostDigits);
}

double add_with_remainder(double& sum, double value) {
  const double before = sum;
  sum += value;
  const double taken = sum - before;
  return (before - (sum - taken)) + (value - taken);
}

}  // namespace krysdp::core
