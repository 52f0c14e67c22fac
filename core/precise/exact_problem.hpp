// A problem in rational numbers, and its two sides as matrices that depend on unknowns.
#pragma once

#include <map>

#include "core/precise/exact_equations.hpp"
#include "core/precise/form.hpp"
#include "core/problem/measures.hpp"

namespace krysdp::core::precise {

class ExactProblem {
 public:
  /// `at` is its place in the lower triangle.
  struct Term {
    std::int32_t matrix, block, row, column;
    Index at;
    mpq_class value;
  };

  /// Throws InvalidData if a datum is not rational.
  ExactProblem(const PreciseProblem& problem, const Form& form);
  static bool is_rational(const PreciseProblem& problem);

  /// A free number becomes the difference of two in a diagonal block.
  [[nodiscard]] std::string sdpa_text() const;

  const Form& form;
  std::vector<Term> terms;  ///< sorted by matrix
  Rationals rhs;
  mpq_class constant;
};

/// The unknowns are the lower triangles of X, or y. Rows that the diagonal shows to be zero are held there.
class ExactSide {
 public:
  /// A ray has zero in the place of c or of F₀.
  ExactSide(const ExactProblem& problem, Side side, bool is_ray, Context& context);

  /// X or S, in the lower triangles.
  [[nodiscard]] Rationals matrix(const Rationals& z) const;
  /// The unknowns of a point, with zeros outside the face.
  [[nodiscard]] Rationals unknowns(const Array& numbers) const;
  /// The rows of a cell that may be other than zero. A free one has none.
  [[nodiscard]] std::vector<Index> live_rows(const Cell& cell) const;
  /// Whether that of a place on the diagonal may.
  [[nodiscard]] bool is_live(Index at) const { return !is_dead_[at]; }
  [[nodiscard]] const ExactEquations& equations() const { return equations_.value(); }

  const ExactProblem& problem;
  const Side side;
  const bool is_ray;
  ExactRow objective;

 private:
  [[nodiscard]] bool is_on_face(const ExactProblem::Term& term) const;
  bool narrow_primal();
  void narrow_dual(const std::map<Index, ExactRow>& places);

  std::vector<bool> is_dead_;  // by the places on the diagonal
  std::optional<ExactEquations> equations_;
};

}  // namespace krysdp::core::precise
