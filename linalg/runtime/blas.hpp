// The BLAS that this process has loaded.
#pragma once

#include <string>
#include <string_view>

namespace krysdp::linalg {

/// Its version and its kernel.
std::string blas_name();

/// Whether OpenBLAS's kernel of that name has no AVX.
bool is_narrow_kernel(std::string_view kernel);
/// Whether the kernel in use has none, on a processor with AVX2.
bool is_blas_far_below_processor();

/// Whether it gets products of whole numbers exactly right.
bool is_blas_sound();

}  // namespace krysdp::linalg
