// A product cuts each row of A and each column of B into slices of about twenty bits. Sums of their products
// are whole numbers below 2⁵³, so the BLAS gives them exactly (Ozaki, Ogita, Oishi and Rump 2012). Products
// of slices below the last bit are left out.
#include "core/precise/matrices.hpp"

#include <bit>
#include <cmath>

#include "linalg/dense/dense.hpp"

namespace krysdp::core::precise {
namespace {

static_assert(GMP_NUMB_BITS == 64);
constexpr Index kPlainOrder = 6;
constexpr mpfr_exp_t kNoExponent = std::numeric_limits<mpfr_exp_t>::min() / 8;

struct Slicing {
  Slicing(Index inner, Bits bits) {
    for (; count = (bits + width - 1) / width,
           2 * width + std::bit_width(static_cast<std::uint64_t>(inner * count)) > 53;)
      --width;
  }

  Index width = 25, count = 0;
};

// Fresh pages would cost as much as the slicing, so each thread keeps its room, unless that is large.
struct Room {
  explicit Room(Index size) {
    constexpr Index kKept = 1 << 21;
    thread_local Vector kept;
    Vector& used = size <= kKept ? kept : own;
    if (std::ssize(used) < size) used.resize(size);
    numbers = used.data();
  }

  Vector own;
  double* numbers;
};

// Slice p of entry (i, k) goes to out[p × step + k + i × stride]. Returns the exponent of each row.
std::vector<mpfr_exp_t> slice_rows(Input a, Slicing slicing, double* out, Index step, Index stride) {
  std::vector<mpfr_exp_t> exponents(a.rows, kNoExponent);
  linalg::for_ranges(a.rows, 4 * a.rows * a.columns, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      for (Index k = 0; k < a.columns; ++k) {
        if (mpfr_regular_p(a(i, k))) exponents[i] = std::max(exponents[i], mpfr_get_exp(a(i, k)));
      }
      for (Index k = 0; k < a.columns; ++k) {
        if (!mpfr_regular_p(a(i, k))) continue;
        const auto* limbs = static_cast<const mp_limb_t*>(mpfr_custom_get_significand(a(i, k)));
        const Index words = (mpfr_get_prec(a(i, k)) + 63) / 64;
        const double sign = mpfr_signbit(a(i, k)) ? -1 : 1;
        // The lowest bit of a slice, counted from the end of the significand.
        Index low = 64 * words + exponents[i] - mpfr_get_exp(a(i, k)) - slicing.width;
        for (Index p = 0; p < slicing.count && low > -slicing.width; ++p, low -= slicing.width) {
          if (low >= 64 * words) continue;
          const Index shift = low & 63;
          mp_limb_t digit = low >= 0 ? limbs[low >> 6] >> shift : 0;
          if (shift > 0 && (low >> 6) + 1 < words) digit |= limbs[(low >> 6) + 1] << (64 - shift);
          out[p * step + k + i * stride] =
              sign *
              static_cast<double>(static_cast<std::int64_t>(digit & ((mp_limb_t{1} << slicing.width) - 1)));
        }
      }
    }
  });
  return exponents;
}

// The whole number Σ levels[p × step] 2^(width × (count − 1 − p)), in two's complement.
void join(const double* levels, Index step, Slicing slicing, std::vector<mp_limb_t>& limbs) {
  std::ranges::fill(limbs, 0);
  const auto put = [&](mp_limb_t digit, Index low) {
    limbs[low >> 6] |= digit << (low & 63);
    if ((low & 63) > 0) limbs[(low >> 6) + 1] |= digit >> (64 - (low & 63));
  };
  std::int64_t carry = 0;
  Index low = 0;
  for (Index p = slicing.count - 1; p > 0; --p, low += slicing.width) {
    carry += static_cast<std::int64_t>(levels[p * step]);
    put(carry & ((std::int64_t{1} << slicing.width) - 1), low);
    carry >>= slicing.width;
  }
  carry += static_cast<std::int64_t>(levels[0]);
  put(carry, low);
  if (carry < 0) limbs.back() |= ~mp_limb_t{0} << (low & 63);
}

void multiply_plainly(Input a, Input b, Matrix c, Store store) {
  Array spare(2, mpfr_get_prec(c.first));
  for (Index j = 0; j < c.columns; ++j) {
    for (Index i = 0; i < c.rows; ++i) {
      mpfr_set_zero(spare[0], 1);
      for (Index k = 0; k < a.columns; ++k) add_product(spare[0], a(i, k), b(k, j), spare[1]);
      store == Store::set ? mpfr_set(c(i, j), spare[0], kNearest)
                          : mpfr_sub(c(i, j), c(i, j), spare[0], kNearest);
    }
  }
}

}  // namespace

void multiply(Input a, Input b, Matrix c, const linalg::Poll& poll, Store store, Bits bits) {
  const Index inner = a.columns;
  if (inner <= 2) return multiply_plainly(a, b, c, store);
  const Slicing slicing(inner, bits > 0 ? bits : mpfr_get_prec(c.first));
  const Index count = slicing.count;
  const Index depth = count * inner;
  // B's slices are in reverse, so that those of equal weight in the product form one product.
  const Index size = c.rows * c.columns;
  const Room room((c.rows + c.columns) * depth + count * size);
  double* left = room.numbers;
  double* right = left + c.rows * depth;
  double* levels = right + c.columns * depth;
  std::fill(left, levels, 0.0);
  const std::vector<mpfr_exp_t> rows = slice_rows(a, slicing, left, inner, depth);
  const std::vector<mpfr_exp_t> columns =
      slice_rows(b.transposed(), slicing, &right[depth - inner], -inner, depth);
  for (Index p = 0; p < count; ++p) {
    if (size * inner > 100'000) poll();
    linalg::multiply(c.rows, c.columns, (p + 1) * inner, linalg::transposed<double>(left, depth),
                     linalg::plain<double>(&right[(count - 1 - p) * inner], depth), &levels[p * size],
                     c.rows);
  }
  linalg::for_ranges(c.columns, 10 * size, [&](Index begin, Index end) {
    std::vector<mp_limb_t> limbs((count - 1) * slicing.width / 64 + 2);
    Real product(0, mpfr_get_prec(c.first));
    for (Index j = begin; j < end; ++j) {
      for (Index i = 0; i < c.rows; ++i) {
        join(&levels[i + j * c.rows], size, slicing, limbs);
        set_from_words(store == Store::set ? c(i, j) : product.get(), limbs,
                       rows[i] + columns[j] - (count + 1) * slicing.width);
        if (store == Store::subtract) mpfr_sub(c(i, j), c(i, j), product.get(), kNearest);
      }
    }
  });
}

// Each of the terms loses the two tails and the levels that are left out, and the sum is rounded. An exponent
// overstates a magnitude by up to 2.
double product_error(Index inner, Bits bits) {
  return std::log2(8.0 * static_cast<double>(inner * (Slicing(inner, bits).count + 4))) -
         static_cast<double>(bits);
}

bool cholesky(Matrix a, const linalg::Poll& poll) {
  if (a.rows == 1) {
    if (!mpfr_regular_p(a.first) || mpfr_signbit(a.first)) return false;
    mpfr_sqrt(a.first, a.first, kNearest);
    return true;
  }
  if (a.rows == 0) return true;
  const Index h = a.rows / 2;
  const Index rest = a.rows - h;
  if (!cholesky(a.part(0, 0, h, h), poll)) return false;
  const Matrix below = a.part(h, 0, rest, h);
  solve_from_right(a.part(0, 0, h, h), below, poll);
  const Index half = rest > 8 * kPlainOrder ? rest / 2 : rest;  // a quarter is above the diagonal
  multiply(below, below.part(0, 0, half, h).transposed(), a.part(h, h, rest, half), poll, Store::subtract);
  if (const Index last = rest - half; last > 0) {
    const Matrix lowest = below.part(half, 0, last, h);
    multiply(lowest, lowest.transposed(), a.part(h + half, h + half, last, last), poll, Store::subtract);
  }
  for (Index j = h; j < a.rows; ++j) {
    for (Index i = 0; i < h; ++i) mpfr_set_zero(a(i, j), 1);
  }
  return cholesky(a.part(h, h, rest, rest), poll);
}

void solve_from_right(Input l, Matrix b, const linalg::Poll& poll) {
  const Index n = l.rows;
  if (n > kPlainOrder) {
    const Index h = n / 2;
    solve_from_right(l.part(0, 0, h, h), b.part(0, 0, b.rows, h), poll);
    multiply(b.part(0, 0, b.rows, h), l.part(h, 0, n - h, h).transposed(), b.part(0, h, b.rows, n - h), poll,
             Store::subtract);
    return solve_from_right(l.part(h, h, n - h, n - h), b.part(0, h, b.rows, n - h), poll);
  }
  Array spare(2, mpfr_get_prec(b.first));
  for (Index j = 0; j < n; ++j) {
    mpfr_ui_div(spare[0], 1, l(j, j), kNearest);
    for (Index i = 0; i < b.rows; ++i) mpfr_mul(b(i, j), b(i, j), spare[0], kNearest);
    for (Index k = j + 1; k < n; ++k) {
      mpfr_neg(spare[0], l(k, j), kNearest);
      for (Index i = 0; i < b.rows; ++i) add_product(b(i, k), b(i, j), spare[0], spare[1]);
    }
  }
}

void solve_with_factor(Input l, Array& x) {
  Real known(0, x.bits());
  Sum sum;
  const auto settle = [&](Index j) {
    sum.take(known.get());
    mpfr_sub(x[j], x[j], known.get(), kNearest);
    mpfr_div(x[j], x[j], l(j, j), kNearest);
  };
  for (Index j = 0; j < l.rows; settle(j++)) {
    for (Index i = 0; i < j; ++i) sum.add(l(j, i), x[i]);
  }
  for (Index j = l.rows - 1; j >= 0; settle(j--)) {
    for (Index i = j + 1; i < l.rows; ++i) sum.add(l(i, j), x[i]);
  }
}

// With E = A − (bound + c) I − L Lᵀ, it is enough that ‖E‖ < c. All is in units of 2^top, above every entry.
bool is_above(Input a, const Real& bound, const linalg::Poll& poll) {
  const Index n = a.rows;
  if (n == 1) return mpfr_greater_p(a.first, bound.get()) != 0;
  const Bits bits = mpfr_get_prec(a.first);
  mpfr_exp_t top = kNoExponent;
  Array numbers(2 * n * n, bits);
  const Matrix l{numbers[0], n, n};
  const Matrix e{numbers[n * n], n, n};
  for (Index k = 0; k < n * n; ++k) {
    if (mpfr_regular_p(a(k % n, k / n))) top = std::max(top, mpfr_get_exp(a(k % n, k / n)));
    mpfr_set(e(k % n, k / n), a(k % n, k / n), kNearest);
  }
  if (top == kNoExponent) return false;
  // An entry of E may be 2^entry, and is computed to a sixteenth of that.
  const auto entry = top + static_cast<mpfr_exp_t>(std::ceil(product_error(n, bits))) + 8;
  Real shift(2 * static_cast<double>(n), bits);
  mpfr_mul_2si(shift.get(), shift.get(), entry, kNearest);
  mpfr_add(shift.get(), shift.get(), bound.get(), MPFR_RNDU);
  for (Index i = 0; i < n; ++i) mpfr_sub(e(i, i), e(i, i), shift.get(), MPFR_RNDD);
  for (Index k = 0; k < n * n; ++k) mpfr_set(numbers[k], numbers[n * n + k], kNearest);
  if (!cholesky(l, poll)) return false;
  multiply(l, l.transposed(), e, poll, Store::subtract);
  for (Index k = 0; k < n * n; ++k) {
    if (mpfr_regular_p(numbers[k]) && 2 * mpfr_get_exp(numbers[k]) > top + 3) return false;
    if (!mpfr_zero_p(numbers[n * n + k]) &&
        !(mpfr_regular_p(numbers[n * n + k]) && mpfr_get_exp(numbers[n * n + k]) <= entry))
      return false;
  }
  return true;
}

}  // namespace krysdp::core::precise
