// The seam between the methods and the linear algebra. Every method solves
//
//     A ΔX = r_p,      Aᵀ Δy + ΔS = R_d,      ΔX + D(ΔS) = R_c
//
// through it, so any method runs on any solve, and a run can change its solve in mid-course.
#pragma once

#include <algorithm>
#include <limits>

#include "core/cones/cone.hpp"
#include "core/model.hpp"
#include "krysdp/result.hpp"
#include "linalg/scaling_map.hpp"

namespace krysdp::core {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// The map D at a point. Both stay unchanged until the next prepare().
struct Linearisation {
  const linalg::ScalingMap& map;
  View x, s;
};

struct Equations {
  View primal;
  View dual;  ///< empty for zero
  View complementarity;
};

/// Bounds on what is left in the first two equations. The third holds to rounding.
struct Accuracy {
  // A Krylov solve that misses one of these is not accepted.
  double primal;            ///< on ‖A ΔX − r_p‖: η X•S in (3.2)
  double dual = kInfinity;  ///< on ‖Aᵀ Δy + ΔS − R_d‖

  // A Krylov solve also aims at these.
  double relative = 0.1;  ///< the share of its right-hand side that may remain
  double primal_aim = kInfinity, dual_aim = kInfinity;

  double refined = primal;  ///< the ‖A ΔX − r_p‖ to which an exact solve is refined
  /// The split system may shrink these residuals at the expense of the third equation.
  bool may_project = false;
  /// If false, the split system gives up its aims as soon as they come slowly.
  bool patient = true;
};

/// While its steps cost less than the rest of the iteration, a Krylov solve goes on to this share of its
/// tolerance, because better directions save iterations.
constexpr double kSpareAccuracy = 0.01;
/// The recurred residual drifts from the true one, so a recurrence aims a little lower.
constexpr double kMargin = 0.9;

struct SolveReport {
  bool accepted = false;                          ///< the direction may be used
  double primal_residual = 0, dual_residual = 0;  ///< true, not recurred
  Index steps = 0;
};

/// The counted work of one iteration: what it has taken, and where it should give up.
struct Effort {
  double spent = 0, budget = kInfinity;
  bool last_resort = false;  ///< the system has already made way for the others once

  [[nodiscard]] Index steps_left(double per_step) const {
    constexpr double kMostSteps = 20000;
    return static_cast<Index>(std::clamp((budget - spent) / per_step, 0.0, kMostSteps));
  }
};

class NewtonSystem {
 public:
  virtual ~NewtonSystem() = default;

  [[nodiscard]] virtual Newton name() const = 0;
  /// The kind of D that suits it best. Only the split system insists.
  [[nodiscard]] virtual Symmetrisation symmetrisation() const = 0;
  /// The work of prepare() and of a typical pair of solves, before any has been seen.
  [[nodiscard]] virtual double expected_work() const = 0;

  virtual void prepare(const Linearisation& at) = 0;
  /// A later solve at the same point starts from the direction of the one before.
  virtual SolveReport solve(const Equations& equations, const Accuracy& accuracy, Point& direction) = 0;

  Effort effort;
};

}  // namespace krysdp::core
