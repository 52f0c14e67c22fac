// Problems with a planted rational optimum, and a judge of their answers in exact arithmetic. Nothing here
// calls the library.
#pragma once

#ifdef KRYSDP_HAS_MPFR

#include <gmpxx.h>

#include "bench/generators/generators.hpp"
#include "krysdp/precise.hpp"

namespace krysdp::test {

/// Of a decimal.
mpq_class exact_value(const std::string& text);

/// One semidefinite block and one diagonal one, held as a single symmetric matrix. All data are tenths.
struct Tenths {
  static constexpr int kMatrix = 3, kOrder = 5;
  using Matrix = std::array<std::array<int, kOrder>, kOrder>;

  /// Both sides have an interior.
  explicit Tenths(bench::Random& random);

  enum class Format { sdpa, dense, complex, repeated, cbf, count };
  /// `repeated` needs Duplicates::sum.
  [[nodiscard]] std::string text(Format format) const;
  /// The largest error of a point: of its equations, its gap and its cones, the last to within a factor of
  /// ten.
  [[nodiscard]] double error_of(const PreciseSolution& point) const;

  std::vector<Matrix> matrices;  ///< F₀, F₁ and so on
  std::vector<int> rhs{0};
  mpq_class optimum;
};

}  // namespace krysdp::test

#endif
