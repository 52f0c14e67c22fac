// A user's numbers as they were given, for more digits and for proofs.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "krysdp/problem.hpp"

namespace krysdp::core {

/// A decimal or a double, times ±√2ᵏ. It offers no arithmetic that would round.
class Datum {
 public:
  Datum(double value = 0) : nearest_(value) {}  // NOLINT(*-explicit-*)
  Datum(double nearest, std::string word)
      : nearest_(nearest), word_(std::make_shared<const std::string>(std::move(word))) {}

  [[nodiscard]] Datum negated(bool does = true) const;
  /// Times √2ᵏ.
  [[nodiscard]] Datum times_roots_of_two(int k) const;
  [[nodiscard]] Datum halved() const { return times_roots_of_two(-2); }

  [[nodiscard]] double rounded() const;
  /// A decimal that is too small for a double is not.
  [[nodiscard]] bool is_zero() const;
  [[nodiscard]] bool is_rational() const { return roots_ % 2 == 0; }
  /// A decimal or a quotient of decimals. If it is not rational, that is still to be multiplied by √2.
  [[nodiscard]] std::string rational_text() const;

 private:
  [[nodiscard]] double rational_factor() const;

  double nearest_;
  std::shared_ptr<const std::string> word_;  // null if the double is exact
  std::int32_t roots_ = 0;
  bool is_negated_ = false;
};

/// An Entry with an exact value. Terms at the same place add up.
struct ExactTerm {
  /// As the block: the term is the matrix's right-hand side, or for matrix 0 the constant. In a solution, it
  /// is that number of y.
  static constexpr std::int32_t kRhs = -1;

  std::int32_t matrix, block, row, column;
  Datum value;
};

/// A frame likewise. Its terms may belong to the objective too.
struct ExactFrame {
  std::int32_t block;
  std::vector<Datum> vectors{};
  std::vector<ExactTerm> terms{};
};

struct ExactData : std::vector<ExactTerm> {
  std::vector<ExactFrame> frames;
};

/// Every digit of a double.
std::string exact_decimal(double value);

/// Adds to a sum, and returns what its rounding has lost (Knuth's two-sum).
double add_with_remainder(double& sum, double value);

}  // namespace krysdp::core
