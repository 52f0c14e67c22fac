// SeDuMi's form: minimise Re cᴴx subject to Re(A x) = b, with x in K. A matrix block has all its entries in
// x, and only the Hermitian part of its data counts. Where K makes some of x or y complex, the model has real
// variables for them.
#pragma once

#include <complex>
#include <map>

#include "core/io/origin.hpp"

namespace krysdp::core {

/// A dense or sparse array, by its nonzeros.
struct ComplexArray {
  struct Nonzero {
    Index row, column;
    std::complex<double> value;
  };

  Index rows = 0, columns = 0;
  std::vector<Nonzero> nonzeros{};
  bool is_rounded = false;  ///< it was given with whole numbers that no double holds
  bool is_packed = false;  ///< as a matrix of constraints, it lacks a factor √2 off the diagonals of blocks

  [[nodiscard]] Index size() const { return rows * columns; }
};

/// The fields of K: f, l, q, r and s; xcomplex, scomplex and ycomplex, which count from 1; and between r and
/// s, the counts `exponential` and `dual_exponential` and the exponents `power`, which are negative for a
/// dual cone.
using SedumiCones = std::map<std::string, Vector>;

/// Where each entry of SeDuMi's x and y is among the real variables and multipliers.
class SedumiLayout {
 public:
  struct Term {
    Position place;
    std::complex<double> factor;
  };
  /// The entry is their sum.
  struct Terms {
    std::array<Term, 4> terms{};
    std::size_t count = 0;

    [[nodiscard]] std::span<const Term> all() const { return {terms.data(), count}; }
  };

  /// Throws InvalidData.
  explicit SedumiLayout(SedumiCones cones);
  /// Sets the count of the rows of A. Throws InvalidData.
  void set_rows(Index rows);

  [[nodiscard]] Index size(Half half) const { return half == Half::variables ? starts_.back() : rows_; }
  [[nodiscard]] Terms terms(Half half, Index entry) const;
  [[nodiscard]] bool is_complex() const { return is_complex_; }

  Domains variables, constraints;

 private:
  struct Piece {
    std::int32_t domain, order;
    bool is_matrix, is_hermitian;
  };

  void add_piece(DomainKind kind, double order, bool is_hermitian = false, double exponent = 0);

  std::vector<Piece> pieces_;
  std::vector<Index> starts_{0};  // of the pieces in x
  std::vector<Index> complex_x_, complex_y_;
  std::map<Index, Position> imaginary_;  // of the scalars of x that have such a part
  std::vector<Index> loose_;             // those of them whose imaginary part is free
  Index rows_ = 0;
  bool is_complex_ = false;
};

/// `a` has a row for each constraint, or is the conjugate transpose of that. An empty b or c stands for
/// zeros. Throws InvalidData or OutOfMemory.
Problem sedumi_problem(SedumiLayout layout, const ComplexArray& a, bool transposed, const ComplexArray& b,
                       const ComplexArray& c, double memory, ExactData* exact = nullptr);

}  // namespace krysdp::core
