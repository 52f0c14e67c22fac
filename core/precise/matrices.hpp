// Dense matrices of MPFR numbers. Nearly all their work is in products, which run on the BLAS.
#pragma once

#include "core/precise/numbers.hpp"

namespace krysdp::core::precise {

/// A part of an Array, seen as a matrix.
template <class Pointer>
struct Window {
  Pointer first;
  Index rows, columns, row_step = 1, column_step = rows;

  Pointer operator()(Index i, Index j) const { return first + i * row_step + j * column_step; }
  [[nodiscard]] Window transposed() const { return {first, columns, rows, column_step, row_step}; }
  [[nodiscard]] Window part(Index i, Index j, Index height, Index width) const {
    return {(*this)(i, j), height, width, row_step, column_step};
  }
  operator Window<mpfr_srcptr>() const  // NOLINT(*-explicit-*)
      requires(std::is_same_v<Pointer, mpfr_ptr>) {
    return {first, rows, columns, row_step, column_step};
  }
};
using Matrix = Window<mpfr_ptr>;
using Input = Window<mpfr_srcptr>;

enum class Store { set, subtract };

/// C = A B, or C −= A B. Entry (i, j) of the product errs by less than product_error() times the largest
/// magnitudes in row i of A and column j of B. Zero bits are those of C.
void multiply(Input a, Input b, Matrix c, const linalg::Poll& poll, Store store = Store::set, Bits bits = 0);
/// Its logarithm to the base 2.
double product_error(Index inner, Bits bits);

/// A becomes its Cholesky factor L, with zeros above the diagonal. False if it is not positive definite.
bool cholesky(Matrix a, const linalg::Poll& poll);
/// B = B L⁻ᵀ.
void solve_from_right(Input l, Matrix b, const linalg::Poll& poll);
/// x = (L Lᵀ)⁻¹ x.
void solve_with_factor(Input l, Array& x);
/// A proof that the least eigenvalue of a symmetric A exceeds the bound. It holds however L has been found.
bool is_above(Input a, const Real& bound, const linalg::Poll& poll);

}  // namespace krysdp::core::precise
