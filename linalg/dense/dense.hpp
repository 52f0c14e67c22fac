// Dense column-major matrices over OpenBLAS and LAPACKE. Symmetric matrices hold both triangles unless a
// function says otherwise.
#pragma once

#include <cmath>

#include "krysdp/errors.hpp"
#include "linalg/dense/vector.hpp"
#include "linalg/runtime/parallel.hpp"

namespace krysdp::linalg {

/// A factorisation broke down in a way that no caller can repair.
class NumericalError : public Error {
 public:
  using Error::Error;
};

/// An input of a product: its first entry, the distance between its columns, and whether to transpose it.
template <class Real>
struct Operand {
  const Real* data;
  Index stride;
  bool transposed = false;
};

template <class Real>
Operand<Real> plain(const Real* data, Index stride) {
  return {data, stride, false};
}

template <class Real>
Operand<Real> transposed(const Real* data, Index stride) {
  return {data, stride, true};
}

/// For numbers of about unit size. Single precision has few exponents, and subnormal numbers are very slow.
inline float flushed(double value) {
  return std::abs(value) < 1e-12 ? 0.0F : static_cast<float>(value);
}

/// C = A B + keep C, where C is rows × columns.
template <class Real>
void multiply(Index rows, Index columns, Index inner, Operand<Real> a, Operand<Real> b, Real* c, Index stride,
              Real keep = 0);

/// C = A B of order n, for a product known to be symmetric: little more than half of the work.
void multiply_symmetric(Index n, Index inner, Operand<double> a, Operand<double> b, double* c);

/// The lower triangle of C gains factor × A Aᵀ, where A is n × k.
void add_gram(Index n, Index k, double factor, const double* a, double* c);
/// C = V B, where only the lower triangle of the symmetric V is read and B is n × k.
void multiply_by_lower(Index n, Index k, const float* v, const float* b, float* c);
/// The lower triangle of C = A Bᵀ + B Aᵀ, where A and B are n × k.
void symmetric_outer(Index n, Index k, const float* a, const float* b, float* c);
/// y = A x for a symmetric A.
void multiply_vector(Index n, const double* a, const double* x, double* y);

/// out = G V Gᵀ, or Gᵀ V G if G is a transposed operand. `out` may be `v`.
void congruence(Index n, Operand<double> g, const double* v, double* out, double* scratch);
/// A = (A + Aᵀ) / 2.
void symmetrise(Index n, double* a);
/// Copies the lower triangle to the upper.
void mirror_lower(Index n, double* a);

/// Overwrites the lower triangle with its Cholesky factor L. False if it is not positive definite.
bool cholesky(Index n, double* a);
/// A = (L Lᵀ)⁻¹.
void invert_from_factor(Index n, const double* l, double* a);
/// x = L⁻¹ x, or L⁻ᵀ x.
void solve_triangular(Index n, const double* l, bool transpose, double* x);
/// Adds Bᵀ (L Lᵀ)⁻¹ B to the lower triangle of C, and overwrites the n × columns matrix B. Zeros at the top
/// of B's columns are skipped, which halves the work when the columns with the most of them come first.
void add_inverse_congruence(Index n, const double* l, Index columns, double* b, double* c, const Poll& poll);
/// x = (L Lᵀ)⁻¹ x.
void solve_with_factor(Index n, const double* l, double* x);
/// B = B (L Lᵀ)⁻¹ for a square B: n solves as one blocked solve.
void solve_from_right(Index n, const double* l, double* b);
/// B = L B for a square B.
void multiply_triangular(Index n, const double* l, double* b);
/// The lower triangle of A becomes that of Lᵀ A L.
void triangular_congruence(Index n, const double* l, double* a);

/// Eigenvalues in ascending order, from the lower triangle. A is overwritten, by the eigenvectors if asked.
void eigen(Index n, double* a, double* values, bool with_vectors);
/// The same with the eigenvectors, in single precision, for a finite A.
void eigen(Index n, float* a, float* values);
/// A = Q diag(values) Qᵀ.
void from_spectrum(Index n, const double* q, const double* values, double* a);
/// A becomes F, with Fᵀ F the positive semidefinite matrix that is nearest to A.
void square_root(Index n, double* a);
/// Extends vectors of the given length, which are the columns of `known`, by `added` more, so that the Gram
/// matrix of them all has the blocks `across` (count × added) and `own`. Needs count + added ≤ length.
Vector extend_vectors(Index length, Index count, Vector known, Index added, const Vector& across, Vector own);

}  // namespace krysdp::linalg
