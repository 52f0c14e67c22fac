#include "core/precise/numbers.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/precise/rational.hpp"

namespace krysdp::core::precise {
namespace {

bool parse_quotient(std::string_view text, mpfr_ptr value) {
  if (const std::size_t slash = text.rfind('/'); slash != std::string_view::npos) {
    Real divisor(0, mpfr_get_prec(value));
    if (std::ranges::count(text, '/') > 3 || !parse_quotient(text.substr(0, slash), value) ||
        !parse_quotient(text.substr(slash + 1), divisor.get()))
      return false;
    mpfr_div(value, value, divisor.get(), kNearest);
    return mpfr_number_p(value) != 0;
  }
  // As digits and an exponent, since MPFR takes its decimal point from the locale.
  const std::optional<Decimal> parts = split_decimal(text);
  if (!parts) return false;
  const auto& [digits, exponent] = *parts;
  if (constexpr int kShort = 18; digits.size() <= kShort && exponent <= 0 && exponent >= -kShort) {
    unsigned long power = 1;
    for (int k = 0; k < -exponent; ++k) power *= 10;
    mpfr_set_si(value, std::stol(digits), kNearest);
    mpfr_div_ui(value, value, power, kNearest);
    return true;
  }
  return mpfr_set_str(value, fmt::format("{}e{}", digits, exponent).c_str(), 10, kNearest) == 0;
}

}  // namespace

Real Real::of(Operation operation, const Real& a, const Real& b, mpfr_rnd_t rounding) {
  Real result(0, std::max(mpfr_get_prec(a.get()), mpfr_get_prec(b.get())));
  operation(result.get(), a.get(), b.get(), rounding);
  return result;
}

Array::Array(Index size, Bits bits)
    : bits_(bits), heads_(size), limbs_(size * (mpfr_custom_get_size(bits) / sizeof(mp_limb_t))) {
  const std::size_t each = mpfr_custom_get_size(bits) / sizeof(mp_limb_t);
  for (Index i = 0; i < size; ++i)
    mpfr_custom_init_set(&heads_[i], MPFR_ZERO_KIND, 0, bits, &limbs_[i * each]);
}

Array::Array(const Array& other, Bits bits) : Array(other.size(), bits) {
  for (Index i = 0; i < size(); ++i) mpfr_set((*this)[i], other[i], kNearest);
}

Array::Array(View values, Bits bits) : Array(std::ssize(values), bits) {
  for (Index i = 0; i < size(); ++i) {
    if (values[i] != 0) mpfr_set_d((*this)[i], values[i], kNearest);
  }
}

Array& Array::operator=(Array other) noexcept {
  bits_ = other.bits_;
  heads_.swap(other.heads_);
  limbs_.swap(other.limbs_);
  return *this;
}

double Array::bytes(double size, Bits bits) {
  return size * static_cast<double>(sizeof(__mpfr_struct) + mpfr_custom_get_size(bits));
}

Vector Array::rounded(long exponent) const {
  Vector values(heads_.size());
  for (Index i = 0; i < size(); ++i) values[i] = precise::rounded((*this)[i], exponent);
  return values;
}

double rounded(mpfr_srcptr value, long exponent) {
  if (mpfr_zero_p(value)) return 0;
  if (!mpfr_regular_p(value)) return mpfr_get_d(value, kNearest);
  // Its first word is within a hair of the nearest double.
  const auto* words = static_cast<const mp_limb_t*>(mpfr_custom_get_significand(value));
  const mpfr_prec_t last = (mpfr_get_prec(value) - 1) / 64;
  const auto first = static_cast<double>(words[last]);
  return std::scalbln(mpfr_signbit(value) ? -first : first, mpfr_get_exp(value) + exponent - 64);
}

// The total has a word for carries above the largest term, and one more than the result below it.
void Sum::take(mpfr_ptr result) {
  if (terms_.size() == 1) mpfr_mul(result, terms_[0].first, terms_[0].second, kNearest);
  if (terms_.empty()) mpfr_set_zero(result, 1);
  if (terms_.size() <= 1) return terms_.clear();
  const auto significand = [](mpfr_srcptr value) {
    const auto* first = static_cast<const mp_limb_t*>(mpfr_custom_get_significand(value));
    mp_size_t size = (mpfr_get_prec(value) + 63) / 64;
    for (; *first == 0; --size) ++first;
    return std::pair(first, size);
  };
  const mp_size_t words = (mpfr_get_prec(result) + 63) / 64 + 2;
  total_.assign(words, 0);
  for (const auto& [a, b] : terms_) {
    const mpfr_exp_t drop = top_ - mpfr_get_exp(a) - mpfr_get_exp(b);
    const mp_size_t end = words - 1 - drop / 64;
    if (end <= 0) continue;
    auto longer = significand(a);
    auto shorter = significand(b);
    if (longer.second < shorter.second) std::swap(longer, shorter);
    const mp_size_t size = longer.second + shorter.second + 1;
    if (std::ssize(product_) < size) product_.resize(size);
    product_[0] = 0;
    mpn_mul(&product_[1], longer.first, longer.second, shorter.first, shorter.second);
    const mp_size_t kept = std::min(size, end);
    mp_limb_t* high = &product_[size - kept];
    if (drop % 64 != 0) mpn_rshift(high, high, kept, drop % 64);
    mp_limb_t* at = &total_[end - kept];
    mpfr_signbit(a) == mpfr_signbit(b) ? mpn_add(at, at, words - end + kept, high, kept)
                                       : mpn_sub(at, at, words - end + kept, high, kept);
  }
  terms_.clear();
  set_from_words(result, total_, top_ - 64 * (words - 1));
}

void set_from_words(mpfr_ptr result, std::span<mp_limb_t> words, mpfr_exp_t exponent) {
  auto size = static_cast<int>(words.size());
  const bool is_negative = words.back() >> 63 != 0;
  if (is_negative) mpn_neg(words.data(), words.data(), size);
  while (size > 0 && words[size - 1] == 0) --size;
  const __mpz_struct whole{0, is_negative ? -size : size, words.data()};
  mpfr_set_z_2exp(result, &whole, exponent, kNearest);
}

void add(const Real& a, const Array& x, Array& y) {
  linalg::for_ranges(y.size(), 20 * y.size(), [&](Index begin, Index end) {
    Real factor(0, y.bits());
    Real spare(0, y.bits());
    mpfr_set(factor.get(), a.get(), kNearest);
    const bool subtracts = mpfr_cmp_si(a.get(), -1) == 0;
    for (Index i = begin; i < end; ++i)
      subtracts ? void(mpfr_sub(y[i], y[i], x[i], kNearest))
                : add_product(y[i], factor.get(), x[i], spare.get());
  });
}

Real dot(const Array& x, const Array& y) {
  Real sum(0, x.bits());
  Sum terms;
  for (Index i = 0; i < x.size(); ++i) terms.add(x[i], y[i]);
  terms.take(sum.get());
  return sum;
}

double norm(const Array& x) {
  Vector values = x.rounded();
  const double largest = linalg::largest_magnitude(values);
  if (!std::isfinite(largest)) return kInfinity;
  for (double& value : values) value /= largest > 0 ? largest : 1;
  return largest * linalg::norm(values);
}

double parse(std::string_view text, mpfr_ptr value) {
  const bool has_root = text.ends_with(kRootOfTwo);
  if (!parse_quotient(text.substr(0, text.size() - (has_root ? kRootOfTwo.size() : 0)), value))
    refuse_number(text);
  if (has_root) {
    Real root(2, mpfr_get_prec(value));
    mpfr_sqrt(root.get(), root.get(), kNearest);
    mpfr_mul(value, value, root.get(), kNearest);
  }
  const double size = std::abs(rounded(value));
  if (!std::isfinite(size)) refuse_number(text);
  return size;
}

std::string decimal(mpfr_srcptr value, int digits, mpfr_rnd_t rounding) {
  if (mpfr_zero_p(value)) return "0";
  std::string text(digits + 8, '\0');
  mpfr_exp_t exponent = 0;
  mpfr_get_str(text.data(), &exponent, 10, digits, value, rounding);
  text.resize(text.find('\0'));
  text.insert(text.begin() + (text.front() == '-' ? 2 : 1), '.');
  return text + fmt::format("e{:+03}", exponent - 1);
}

}  // namespace krysdp::core::precise
