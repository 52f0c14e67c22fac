#include "linalg/runtime/blas.hpp"

#include <cblas.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdint>
#include <vector>

namespace krysdp::linalg {

std::string blas_name() {
  const std::string configuration = openblas_get_config();
  const std::size_t second_space = configuration.find(' ', configuration.find(' ') + 1);
  return configuration.substr(0, second_space) + ", kernel " + openblas_get_corename();
}

bool is_narrow_kernel(std::string_view kernel) {
  constexpr std::array<std::string_view, 14> kNarrow{
      "katmai", "coppermine", "northwood", "prescott", "banias",  "atom",      "core2",
      "penryn", "dunnington", "nehalem",   "athlon",   "opteron", "barcelona", "bobcat"};
  std::string name(kernel);
  for (char& letter : name) letter = static_cast<char>(std::tolower(letter));
  return std::ranges::any_of(kNarrow, [&](std::string_view narrow) { return name.starts_with(narrow); });
}

bool is_blas_far_below_processor() {
#if defined(__x86_64__)
  return __builtin_cpu_supports("avx2") && is_narrow_kernel(openblas_get_corename());
#else
  return false;
#endif
}

// The order is odd, so that the edges of the kernel's tiles are used, and the sums need 52 bits.
bool is_blas_sound() {
  constexpr int kOrder = 133;
  constexpr std::size_t kSize = std::size_t{kOrder} * kOrder;
  std::vector<double> a(kSize);
  for (std::size_t k = 0; k < kSize; ++k)
    a[k] = static_cast<double>(k * k * 2654435761U % (1U << 23)) - (1 << 22);
  std::vector<double> product(kSize);
  std::vector<double> gram(kSize);
  cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, kOrder, kOrder, kOrder, 1, a.data(), kOrder, a.data(),
              kOrder, 0, product.data(), kOrder);
  cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, kOrder, kOrder, 1, a.data(), kOrder, 0, gram.data(),
              kOrder);
  for (std::size_t k = 0; k < kSize; ++k) {
    const std::size_t i = k % kOrder;
    const std::size_t j = k / kOrder;
    std::int64_t sum = 0;
    for (std::size_t t = 0; t < kOrder; ++t)
      sum += static_cast<std::int64_t>(a[t + i * kOrder]) * static_cast<std::int64_t>(a[t + j * kOrder]);
    if (product[k] != static_cast<double>(sum) || (i >= j && gram[k] != product[k])) return false;
  }
  return true;
}

}  // namespace krysdp::linalg
