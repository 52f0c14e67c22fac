// Numbers as text, and as exact quotients.
#pragma once

#include <gmpxx.h>

#include <optional>
#include <string>
#include <string_view>

#include "core/problem/exact.hpp"

namespace krysdp::core::precise {

/// The text of a datum that is a rational multiple of √2 ends with this.
constexpr std::string_view kRootOfTwo = "*sqrt(2)";

/// The digits with their sign, times 10^exponent.
struct Decimal {
  std::string digits;
  std::int32_t exponent = 0;
};
/// Nothing unless the text is a decimal.
std::optional<Decimal> split_decimal(std::string_view text);

/// Of a decimal, or of a quotient of them. Throws InvalidData.
mpq_class rational(std::string_view text);

/// Replaces the frames by the entries that they stand for. Throws OutOfMemory.
void expand_exactly(const Problem& like, ExactData& data, double memory);

[[noreturn]] void refuse_number(std::string_view text);

}  // namespace krysdp::core::precise
