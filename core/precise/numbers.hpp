// Numbers of any precision, by MPFR.
#pragma once

#include <mpfr.h>

#include <string>
#include <string_view>
#include <vector>

#include "core/judge/model.hpp"

namespace krysdp::core::precise {

using Bits = mpfr_prec_t;
constexpr mpfr_rnd_t kNearest = MPFR_RNDN;

/// MPFR is quickest one bit short of whole words.
inline Bits whole_words(double bits) {
  return 64 * static_cast<Bits>(std::ceil((bits + 1) / 64)) - 1;
}

/// For the few numbers outside the inner loops. A result has the greater precision of its operands.
class Real {
 public:
  Real(double value = 0, Bits bits = 63) {  // NOLINT(*-explicit-*)
    mpfr_init2(&value_, bits);
    mpfr_set_d(&value_, value, kNearest);
  }
  explicit Real(mpfr_srcptr value) : Real(0, mpfr_get_prec(value)) { mpfr_set(&value_, value, kNearest); }
  Real(const Real& other) : Real(other.get()) {}
  Real& operator=(Real other) {
    mpfr_swap(&value_, &other.value_);
    return *this;
  }
  ~Real() { mpfr_clear(&value_); }

  [[nodiscard]] mpfr_ptr get() { return &value_; }
  [[nodiscard]] mpfr_srcptr get() const { return &value_; }
  [[nodiscard]] double rounded() const { return mpfr_get_d(&value_, kNearest); }

  using Operation = int (*)(mpfr_ptr, mpfr_srcptr, mpfr_srcptr, mpfr_rnd_t);
  static Real of(Operation operation, const Real& a, const Real& b, mpfr_rnd_t rounding = kNearest);
  friend Real operator+(const Real& a, const Real& b) { return of(mpfr_add, a, b); }
  friend Real operator-(const Real& a, const Real& b) { return of(mpfr_sub, a, b); }
  friend Real operator*(const Real& a, const Real& b) { return of(mpfr_mul, a, b); }
  friend Real operator/(const Real& a, const Real& b) { return of(mpfr_div, a, b); }

 private:
  __mpfr_struct value_{};
};

/// Numbers of one precision, in one piece of memory. They start as zeros.
class Array {
 public:
  Array() = default;
  Array(Index size, Bits bits);
  /// Rounded to another precision.
  Array(const Array& other, Bits bits);
  Array(View values, Bits bits);
  Array(const Array& other) : Array(other, other.bits_) {}
  Array(Array&& other) noexcept = default;
  Array& operator=(Array other) noexcept;
  ~Array() = default;

  static double bytes(double size, Bits bits);
  [[nodiscard]] mpfr_ptr operator[](Index i) { return heads_.data() + i; }
  [[nodiscard]] mpfr_srcptr operator[](Index i) const { return heads_.data() + i; }
  [[nodiscard]] Index size() const { return std::ssize(heads_); }
  [[nodiscard]] Bits bits() const { return bits_; }
  /// Times 2^exponent.
  [[nodiscard]] Vector rounded(long exponent = 0) const;

 private:
  Bits bits_ = 63;
  std::vector<__mpfr_struct> heads_;
  std::vector<mp_limb_t> limbs_;
};

/// sum += a b, with a spare number of the sum's precision.
inline void add_product(mpfr_ptr sum, mpfr_srcptr a, mpfr_srcptr b, mpfr_ptr spare) {
  if (mpfr_zero_p(a) || mpfr_zero_p(b)) return;
  mpfr_mul(spare, a, b, kNearest);
  mpfr_add(sum, sum, spare, kNearest);
}
/// A sum of products, which is formed in fixed point below its largest term. That spares a rounding for each.
class Sum {
 public:
  /// Both must stay unchanged until the sum is taken.
  void add(mpfr_srcptr a, mpfr_srcptr b) {
    if (!mpfr_regular_p(a) || !mpfr_regular_p(b)) return;
    top_ = terms_.empty() ? mpfr_get_exp(a) + mpfr_get_exp(b)
                          : std::max(top_, mpfr_get_exp(a) + mpfr_get_exp(b));
    terms_.emplace_back(a, b);
  }
  /// Starts afresh afterwards.
  void take(mpfr_ptr result);

 private:
  std::vector<std::pair<mpfr_srcptr, mpfr_srcptr>> terms_;
  mpfr_exp_t top_ = 0;
  std::vector<mp_limb_t> total_, product_;
};

/// A whole number in two's complement, times 2^exponent. It overwrites the words.
void set_from_words(mpfr_ptr result, std::span<mp_limb_t> words, mpfr_exp_t exponent);

/// y += a x.
void add(const Real& a, const Array& x, Array& y);
Real dot(const Array& x, const Array& y);
/// A double has the range for it, if not for its square.
double norm(const Array& x);
double rounded(mpfr_srcptr value, long exponent = 0);

/// Reads a decimal or a quotient of them, perhaps times √2, to a few units in the last place. Returns its
/// magnitude. Throws InvalidData.
double parse(std::string_view text, mpfr_ptr value);
std::string decimal(mpfr_srcptr value, int digits, mpfr_rnd_t rounding = kNearest);
/// Enough that the decimal is closer than the last bit.
inline int digits_of(Bits bits) {
  return static_cast<int>(0.302 * static_cast<double>(bits)) + 2;
}

}  // namespace krysdp::core::precise
