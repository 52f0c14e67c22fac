// The problem as the methods see it: presolved, scaled, and with the signs of the papers,
//
//     minimise C•X subject to A X = b, X ⪰ 0;      maximise bᵀy subject to Aᵀy + S = C, S ⪰ 0.
#pragma once

#include <cmath>
#include <limits>

#include "core/problem/measures.hpp"
#include "linalg/schur/constraint_map.hpp"

namespace krysdp::core {

using linalg::Index;
using linalg::Span;
using linalg::Vector;
using linalg::View;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// What one unit of a scaled quantity is in the data as given.
struct Units {
  Vector primal_error;    ///< per unit of each row's residual, in the first DIMACS error
  double dual_error = 1;  ///< per unit of ‖R_d‖, in the third
  double objective = 1;
  double offset = 0;      ///< of the objectives
  double least_size = 1;  ///< the gap is divided by this plus the sizes of the objectives

  /// That divisor, for scaled objectives.
  [[nodiscard]] double gap_unit(double primal, double dual) const {
    return core::gap_unit(least_size, offset - primal * objective, offset - dual * objective);
  }

  /// The first DIMACS error of a primal residual.
  [[nodiscard]] double primal_size(View residual) const {
    double squares = 0;
    for (std::size_t i = 0; i < residual.size(); ++i) squares += std::pow(residual[i] * primal_error[i], 2);
    return std::sqrt(squares);
  }
};

struct Model {
  linalg::ConstraintMap a;
  Vector b, c;
  Units units;

  [[nodiscard]] const linalg::BlockLayout& layout() const { return a.layout(); }
  /// The n of the papers.
  [[nodiscard]] double degree() const { return static_cast<double>(std::max<Index>(1, layout().degree())); }
};

/// A point, or a direction.
struct Point {
  Vector x, y, s;

  explicit Point(const linalg::ConstraintMap& a) : x(a.layout().size()), y(a.count()), s(x.size()) {}
};

/// The residuals and objectives of a point.
struct Residuals {
  Vector primal;  ///< b − A X
  Vector dual;    ///< C − S − Aᵀy
  double primal_norm = 0, dual_norm = 0;
  double gap = 0;  ///< X•S
  double primal_objective = 0, dual_objective = 0;

  void measure(const Model& model, const Point& point);
};

/// The errors in the units of the data as given, from the scaled residuals.
Errors estimate_errors(const Units& units, const Residuals& residuals);

}  // namespace krysdp::core
