// Vectors and their level-1 operations. Block-diagonal matrices are stored as vectors too, so that the
// trace inner product is dot() and the Frobenius norm is norm().
#pragma once

#include <cstdint>
#include <span>
#include <vector>

// Compiles a loop twice and picks at load time, so that one binary is fast here and runs everywhere.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#if __GNUC__ >= 12
#define KRYSDP_VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default")))
// For long loops that arithmetic bounds, also with AVX-512.
#define KRYSDP_WIDE __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define KRYSDP_VECTORISED __attribute__((target_clones("fma", "default")))
#endif
#else
#define KRYSDP_VECTORISED
#endif
#ifndef KRYSDP_WIDE
#define KRYSDP_WIDE KRYSDP_VECTORISED
#endif

namespace krysdp::linalg {

using Index = std::int64_t;
using Vector = std::vector<double>;
using Span = std::span<double>;
using View = std::span<const double>;

double dot(View x, View y);
double dot(std::span<const float> x, std::span<const float> y);
double norm(View x);
double largest_magnitude(View x);

/// out = a x + b y. The output may be one of the inputs.
void combine(double a, View x, double b, View y, Span out);
void combine(double a, std::span<const float> x, double b, std::span<const float> y, std::span<float> out);

/// y += a x.
void add(double a, View x, Span y);
/// out = a x.
void scale(double a, View x, Span out);

/// Uniform numbers of unit variance, the same in every run.
Vector noise(std::size_t size, std::uint64_t seed);

/// The dot product of two short arrays, on the calling thread.
double serial_dot(Index n, const double* x, const double* y);
/// y += a x for two short arrays, on the calling thread.
void serial_add(Index n, double a, const double* x, double* y);

}  // namespace krysdp::linalg
