#include "core/precise/rational.hpp"

#include <algorithm>
#include <charconv>
#include <utility>

#include "core/base/memory.hpp"
#include "core/io/scanner.hpp"
#include "krysdp/errors.hpp"

namespace krysdp::core::precise {

std::optional<Decimal> split_decimal(std::string_view text) {
  constexpr std::int32_t kLargestExponent = 20000;
  const std::size_t mark = std::min(text.find_first_of("eEdD"), text.size());
  Decimal result{std::string(text.substr(0, mark))};
  auto& [digits, exponent] = result;
  if (mark < text.size()) {
    std::string_view rest = text.substr(mark + 1);
    if (rest.starts_with('+') && !rest.starts_with("+-")) rest.remove_prefix(1);
    const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), exponent);
    if (error != std::errc() || end != rest.data() + rest.size() || exponent > kLargestExponent ||
        exponent < -kLargestExponent)
      return std::nullopt;
  }
  const std::size_t first = digits.starts_with('-') || digits.starts_with('+') ? 1 : 0;
  if (const std::size_t point = digits.find('.'); point != std::string::npos) {
    digits.erase(point, 1);
    exponent -= static_cast<std::int32_t>(digits.size() - point);
  }
  if (digits.size() == first || digits.find_first_not_of("0123456789", first) != std::string::npos)
    return std::nullopt;
  if (digits.front() == '+') digits.erase(0, 1);
  return result;
}

mpq_class rational(std::string_view text) {
  mpq_class result = 1;
  for (std::size_t begin = 0, end = 0; begin <= text.size(); begin = end + 1) {
    end = std::min(text.find('/', begin), text.size());
    const std::optional<Decimal> part = split_decimal(text.substr(begin, end - begin));
    if (!part) refuse_number(text);
    mpq_class value(mpz_class(part->digits, 10));
    if (begin > 0 && value == 0) refuse_number(text);
    mpz_class power;
    mpz_ui_pow_ui(power.get_mpz_t(), 10, std::abs(part->exponent));
    part->exponent < 0 ? value /= power : value *= power;
    begin > 0 ? result /= value : result *= value;
  }
  return result;
}

void expand_exactly(const Problem& like, ExactData& data, double memory) {
  constexpr double kPerProduct = 800;
  double products = 0;
  for (const ExactFrame& frame : std::exchange(data.frames, {})) {
    const std::int32_t n = like.blocks()[frame.block].order;
    std::vector<std::vector<std::pair<std::int32_t, mpq_class>>> columns(frame.vectors.size() / n);
    std::vector<double> lengths(columns.size());
    for (std::size_t k = 0; k < frame.vectors.size(); ++k)
      lengths[k / n] += frame.vectors[k].is_zero() ? 0 : 1;
    for (const ExactTerm& term : frame.terms) products += lengths[term.row] * lengths[term.column];
    require_memory(kPerProduct * products, memory,
                   "expanding the frames exactly, for more digits or a proof,");
    for (std::size_t k = 0; k < frame.vectors.size(); ++k) {
      if (!frame.vectors[k].is_zero())
        columns[k / n].emplace_back(k % n, rational(frame.vectors[k].rational_text()));
    }
    for (const auto& [matrix, block, p, q, value] : frame.terms) {
      const mpq_class factor = rational(value.rational_text());
      for (const auto& [i, left] : columns[p]) {
        for (const auto& [j, right] : columns[q]) {
          if (p == q && i > j) continue;
          const mpq_class product = (p != q && i == j ? 2 : 1) * factor * left * right;
          data.push_back({matrix, block, std::min(i, j), std::max(i, j), {0, product.get_str()}});
        }
      }
    }
  }
}

void refuse_number(std::string_view text) {
  throw InvalidData(InvalidData::Cause::not_finite,
                    in_quotes(std::string(text)) + " is not a finite decimal or quotient");
}

}  // namespace krysdp::core::precise
