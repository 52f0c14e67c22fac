// The seam between the methods and the linear algebra. Every method solves
//
//     A ΔX = r_p,      Aᵀ Δy + ΔS = R_d,      ΔX + D(ΔS) = R_c
//
// through it, so any method runs on any solve, and a run can change its solve in mid-course.
#pragma once

#include <algorithm>

#include "core/base/context.hpp"
#include "core/engine/model.hpp"
#include "krysdp/result.hpp"
#include "linalg/scaling_map.hpp"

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

/// Bounds on what is left in the first two equations. The third holds to rounding.
struct Accuracy {
  // A Krylov solve that misses one of these is not accepted.
  double primal;            ///< on ‖A ΔX − r_p‖: η X•S in (3.2)
  double dual = kInfinity;  ///< on ‖Aᵀ Δy + ΔS − R_d‖

  // A Krylov solve also aims at these.
  double relative = 0.1;  ///< the share of its right-hand side that may remain
  double primal_aim = kInfinity, dual_aim = kInfinity;

  double refined = primal;  ///< the ‖A ΔX − r_p‖ to which an exact solve is refined
  /// A direct solve that leaves more than this turns to more digits, if it has any.
  double bearable = kInfinity;
  /// The split system may shrink these residuals at the expense of the third equation.
  bool may_project = false;
  /// If false, the split system gives up its aims as soon as they come slowly.
  bool patient = true;
  /// If positive: a system may remove r from the primal equations, at the cost of an error in the third that
  /// is at most this large in the norm of D⁻¹.
  double centring_error = 0;
  /// No step will be taken along this direction, so a system may loosen the bounds as far as suits it.
  bool rough = false;

  [[nodiscard]] Accuracy loosened(double slack) const {
    Accuracy loose = *this;
    loose.primal *= slack;
    loose.primal_aim *= slack;
    loose.refined *= slack;
    loose.bearable *= slack;
    return loose;
  }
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

  [[nodiscard]] virtual Newton name() const = 0;
  /// The kind of D that suits it best.
  [[nodiscard]] virtual Symmetrisation symmetrisation() const = 0;
  [[nodiscard]] virtual bool takes_hkm() const { return true; }
  /// True if only rounding limits the solve.
  [[nodiscard]] virtual bool is_direct() const { return false; }
  /// True if it leaves far less in the primal equations than it may.
  [[nodiscard]] virtual bool meets_primal_equations() const { return is_direct(); }
  /// True if it has a factor of some M, so that one more solve at the same point costs little.
  [[nodiscard]] virtual bool has_cheap_solves() const { return false; }
  /// The largest η that is safe with it in the middle of the path.
  [[nodiscard]] virtual double patient_eta() const { return 1; }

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
