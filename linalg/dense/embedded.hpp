// A Hermitian matrix A + iB is embedded as the real matrix V = [A, −B; B, A], which commutes with J = [0, −I;
// I, 0].
#pragma once

#include "linalg/dense/vector.hpp"

namespace krysdp::linalg {

/// True if the symmetric V has that form, but for this much in each entry.
bool is_embedded(Index n, const double* v, double error);
/// The lower triangle of V becomes that of factor (V + J V Jᵀ).
template <class Real>
void add_turned(Index n, Real factor, Real* v);
/// V becomes the nearest matrix of that form.
void nearest_embedded(Index n, double* v);
/// Like eigen(), from the complex matrix of half the order. Column 2k + 1 is J times column 2k.
template <class Real>
void eigen_embedded(Index n, Real* v, Real* values);

}  // namespace krysdp::linalg
