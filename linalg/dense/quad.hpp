#pragma once

namespace krysdp::linalg {

/// Four doubles in a vector register, at any address that a double can have. In an alias declaration Clang
/// would drop the alignment, and use instructions that fault.
typedef double Quad __attribute__((vector_size(32), aligned(8), may_alias));  // NOLINT(modernize-use-using)
static_assert(alignof(Quad) == alignof(double));

/// Keep the result as a Quad*: `auto` may drop the alignment too.
inline Quad* quads_at(double* first) {
  return reinterpret_cast<Quad*>(first);
}
inline const Quad* quads_at(const double* first) {
  return reinterpret_cast<const Quad*>(first);
}

}  // namespace krysdp::linalg
