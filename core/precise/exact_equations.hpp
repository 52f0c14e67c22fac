// Linear equations in rational numbers, which may be dependent.
#pragma once

#include <gmpxx.h>

#include "core/precise/definite.hpp"

namespace krysdp::core::precise {

using Rationals = std::vector<mpq_class>;
/// Pairs of an unknown and its coefficient.
using ExactRow = std::vector<std::pair<Index, mpq_class>>;

mpq_class product(const ExactRow& row, const Rationals& z);

class ExactEquations {
 public:
  /// Throws OutOfMemory.
  ExactEquations(std::vector<ExactRow> rows, Rationals sides, Index unknowns, Context& context);

  /// Moves z by least squares, until the residual has about this many bits less than z.
  void approach(Rationals& z, long bits) const;
  /// Takes what is then left away by elimination. False if the equations contradict each other.
  [[nodiscard]] bool settle(Rationals& z) const;

 private:
  [[nodiscard]] Rationals residual(const Rationals& z) const;

  std::vector<ExactRow> rows_;
  Rationals sides_;
  Index unknowns_;
  Context& context_;
  std::optional<Equations> rounded_;
};

}  // namespace krysdp::core::precise
