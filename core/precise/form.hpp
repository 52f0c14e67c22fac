// The exact data, rounded to a working precision, and points in it. The signs are those of a Problem.
#pragma once

#include "core/base/context.hpp"
#include "core/precise/access.hpp"
#include "core/precise/matrices.hpp"
#include "core/problem/shapes.hpp"
#include "krysdp/precise.hpp"

namespace krysdp::core::precise {

/// Why the problem is of no kind that this folder takes, or nothing.
std::string unsupported(const Problem& problem);

/// A matrix of the block-diagonal X. Each number of a vector is one.
struct Cell {
  Index offset, order;
  bool is_free;

  [[nodiscard]] Matrix of(Array& array) const { return {array[offset], order, order}; }
  [[nodiscard]] Input of(const Array& array) const { return {array[offset], order, order}; }
};

/// X and S are their dense blocks, joined.
struct LongPoint {
  Array x, y, s;
};

class Form {
 public:
  /// The place of a datum: where it is in X, and where its mirror image is.
  struct Term {
    std::int32_t matrix, block, row, column;
    Index at, mirror;
  };

  Form(const PreciseProblem& problem, Bits bits);
  /// Rounded to fewer bits.
  Form(const Form& other, Bits bits);

  [[nodiscard]] Bits bits() const { return values.bits(); }
  [[nodiscard]] Index count() const { return rhs.size(); }
  /// Fᵢ•X for i = 1..m, for any square X. `objective` gets F₀•X.
  [[nodiscard]] Array traces(const Array& x, Real* objective = nullptr) const;
  /// Σ yᵢFᵢ, less F₀ if asked.
  [[nodiscard]] Array combination(const Array& y, bool with_cost) const;
  /// The S of a y, with zeros on the free blocks.
  [[nodiscard]] Array slack(const Array& y) const;
  /// Of a sum of all data times numbers up to that size, and of its rounding to decimals: a bound on the
  /// error.
  [[nodiscard]] Real rounding(double size) const;

  [[nodiscard]] LongPoint point_of(const Solution& point) const;
  /// Throws InvalidData if it does not fit.
  [[nodiscard]] LongPoint point_of(const PreciseSolution& point) const;
  [[nodiscard]] Solution blocks_of(View x, View y, View s) const;
  [[nodiscard]] Solution rounded_point(const LongPoint& point) const {
    return blocks_of(point.x.rounded(), point.y.rounded(), point.s.rounded());
  }
  [[nodiscard]] PreciseSolution decimals_of(const LongPoint& point) const;

  const Problem& problem;  ///< rounded
  linalg::BlockLayout layout;
  std::vector<Cell> cells;
  std::vector<Term> terms;  ///< sorted by matrix
  Array values, rhs;
  Real constant;

 private:
  double total_ = 1;  // of the sizes of the data
};

/// The length of its longest number.
std::size_t longest_text(const PreciseSolution& point);

/// What a point leaves in the equations.
struct Residue {
  Residue(const Form& form, const LongPoint& point);

  Real objective, dual_objective;
  Array primal;   ///< c − F•X
  Array dual;     ///< Σ yᵢFᵢ − F₀ − S
  Real gap;       ///< X•S
  Errors errors;  ///< for X and S that are inside their cones
};

}  // namespace krysdp::core::precise
