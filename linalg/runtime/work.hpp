// Counted work. Solves are compared by these counts and never by a clock, so that a run repeats.
// The unit is one flop of a large double-precision matrix product; the weights say how many of those take
// as long as one operation of another kind, as measured on an AVX2 machine.
#pragma once

namespace krysdp::linalg::work {

constexpr double kCall = 3e4;         ///< entering BLAS or LAPACK
constexpr double kStream = 12;        ///< one number read from a long array
constexpr double kGather = 60;        ///< one multiply-add through an index
constexpr double kSparseFlop = 3;     ///< one flop of a sparse-times-dense kernel or a CHOLMOD factorisation
constexpr double kEigenProducts = 9;  ///< an eigendecomposition, in matrix products

constexpr double kIterationProducts = 15;  ///< an interior-point iteration without its Newton solve, likewise

/// One product of two matrices of order n. Small products run below the peak rate.
constexpr double product(double n) {
  return 2 * n * n * (n + 40) + kCall;
}
constexpr double cholesky(double n) {
  return n * n * (n + 600) / 3;
}

}  // namespace krysdp::linalg::work
