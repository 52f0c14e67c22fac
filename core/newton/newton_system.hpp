// The seam between the methods and the linear algebra. Every method solves
//
//     A ΔX = r_p,      Aᵀ Δy + ΔS = R_d,      ΔX + D(ΔS) = R_c
//
// through it, so any method runs on any solve, and a run can change its solve in mid-course.
#pragma once

#include <algorithm>
#include <optional>

#include "core/base/context.hpp"
#include "core/judge/model.hpp"
#include "krysdp/result.hpp"
#include "linalg/schur/scaling_map.hpp"

namespace krysdp::core {

using linalg::Symmetrisation;

/// The map D at a point. Both stay unchanged until the next prepare().
struct Linearisation {
  const linalg::ScalingMap& map;
  View x, s;
};

struct Equations {
  View primal;
  View dual;  ///< empty for zero; otherwise the same in all solves at one point
  View complementarity;
  double dual_weight = 1;  ///< R_d is this times `dual`
};

/// The size of what a direction leaves in each equation.
struct Misfit {
  double primal = 0;  ///< ‖A ΔX − r_p‖
  double dual = 0;    ///< ‖Aᵀ Δy + ΔS − R_d‖
  double centring = 0;  ///< of ΔX + D(ΔS) − R_c, in the norm of D⁻¹, where an error can only shorten the step
};

/// What is asked of a solve.
struct Accuracy {
  enum class Care {
    patient,
    quick,  ///< the aims are given up as soon as they come slowly
    rough   ///< no step will be taken along the direction, so a system may loosen all as far as suits it
  };

  /// The outer loop tests these before a step. The first is η X•S in (3.2).
  Misfit bounds;
  /// What is worth further Krylov steps.
  Misfit aims = bounds;
  /// A primal residual that no longer matters. A solve that can remove it cheaply goes that far.
  double negligible = aims.primal;
  Care care = Care::patient;

  [[nodiscard]] bool is_rough() const { return care == Care::rough; }
  [[nodiscard]] Accuracy loosened(double slack) const {
    return {{slack * bounds.primal, bounds.dual, bounds.centring},
            {slack * aims.primal, aims.dual, aims.centring},
            slack * negligible,
            care};
  }
};

/// A solve leaves at most this share of its right-hand side, whatever its aims.
constexpr double kRelativeAim = 0.1;
/// While its steps cost less than the rest of the iteration, a Krylov solve goes on to this share of its
/// tolerance, because better directions save iterations.
constexpr double kSpareAccuracy = 0.01;
/// The recurred residual drifts from the true one, so a recurrence aims a little lower.
constexpr double kMargin = 0.9;

/// The ladder that a factor of M climbs as rounding shows, each rung more accurate and dearer than the last.
enum class Rung { single, hkm, nesterov_todd, double_double };

struct SolveReport {
  bool accepted = false;  ///< the direction may be used
  Misfit left{};          ///< true, not recurred
  Index steps = 0;
  std::optional<Rung> remedy{};  ///< if it is refused, and would do better there
};

/// What a method needs to know of a system, until the next prepare().
struct Traits {
  /// Each can do what those before it can.
  enum class Grade {
    approximate,
    restoring,  ///< it leaves far less in the primal equations than it may
    factored,   ///< it has a factor of some M, so one more solve at the same point costs little
    direct      ///< only rounding limits it
  };

  Newton name;
  Symmetrisation symmetrisation;  ///< the kind of D that suits it best. All but AHO's take HKM too
  Grade grade = Grade::approximate;
};

/// The counted work of one iteration: what it has taken, and where it should give up.
struct Effort {
  double spent = 0, budget = kInfinity;

  [[nodiscard]] Index steps_left(double per_step) const {
    constexpr double kMostSteps = 20000;
    return static_cast<Index>(std::clamp(std::ceil((budget - spent) / per_step), 0.0, kMostSteps));
  }
  [[nodiscard]] bool exhausted() const { return spent >= budget; }
};

/// What a system expects to take before it has run: the work of prepare() and of a typical pair of solves.
struct Estimate {
  double work, bytes;
};

class NewtonSystem {
 public:
  /// Throws OutOfMemory.
  NewtonSystem(const linalg::ConstraintMap& a, Context& context, double bytes)
      : a_(a), context_(context), lease_(context.ledger, bytes, "the Newton system") {}
  virtual ~NewtonSystem() = default;

  [[nodiscard]] virtual Traits traits() const = 0;
  /// Takes the remedy of a report. The iteration then begins again.
  virtual void climb(Rung /*rung*/) {}

  /// Begins an iteration, each solve of which may take this much work. Only the first pays for the set-up.
  void allow(double budget);
  void prepare(const Linearisation& at);
  /// A later solve at the same point starts from the direction of the one before.
  SolveReport solve(const Equations& equations, const Accuracy& accuracy, Point& direction);

  [[nodiscard]] const Effort& effort() const { return effort_; }
  [[nodiscard]] double bytes() const { return lease_.bytes(); }
  /// The work of finding D.
  static double scaling_work(const linalg::BlockLayout& layout, Symmetrisation kind);

 protected:
  virtual void set_up(const Linearisation& at) = 0;
  virtual SolveReport find_direction(const Equations& equations, const Accuracy& accuracy,
                                     Point& direction) = 0;

  void charge(double work) { effort_.spent += work; }
  [[nodiscard]] const linalg::ConstraintMap& a() const { return a_; }
  [[nodiscard]] Context& context() const { return context_; }
  [[nodiscard]] const linalg::Poll& poll() const { return context_.watch.poll; }
  [[nodiscard]] Lease& lease() { return lease_; }
  [[nodiscard]] const Lease& lease() const { return lease_; }

 private:
  const linalg::ConstraintMap& a_;
  Context& context_;
  Lease lease_;
  Effort effort_;
  double allowance_ = kInfinity;
};

}  // namespace krysdp::core
