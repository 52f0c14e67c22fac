// What a run reports.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "krysdp/compact.hpp"
#include "krysdp/problem.hpp"

namespace krysdp {

/// How the Newton system is solved. `automatic` and `inexact` choose among the others as the run goes.
enum class Newton { automatic, exact, inexact, pcg, cr, split };

enum class Status {
  optimal,            ///< all six errors are within the tolerance
  primal_infeasible,  ///< y is a checked ray: S = Σ yᵢFᵢ ⪰ 0 and cᵀy = −1
  dual_infeasible,    ///< X is a checked ray: X ⪰ 0, Fᵢ•X = 0 and F₀•X = 1
  near_optimal,       ///< stalled within 1000 times the tolerance, and within 10⁻³
  iteration_limit,
  stalled,
  numerical_failure,
  time_limit,
  interrupted,
  cutoff  ///< the safe bound has reached Options::cutoff
};

/// A way to a solution.
enum class EngineKind {
  presolve,        ///< also a start that is already optimal
  path_following,  ///< the interior-point method
  splitting,       ///< Douglas–Rachford
  factored,        ///< X = R Rᵀ
  dual_scaling,    ///< an interior-point method on y and a sparse S
  refinement,      ///< Newton steps whose residuals have more digits
  precise_path     ///< path following in more digits
};

std::string_view to_string(EngineKind engine);
std::string_view to_string(Newton newton);
std::string_view to_string(Status status);

/// The objectives of a point and its six DIMACS errors, on the data as given.
struct Errors {
  double objective = 0;       ///< F₀•X
  double dual_objective = 0;  ///< cᵀy
  /// Primal residual, primal cone, dual residual, dual cone, gap of the objectives, complementarity.
  std::array<double, 6> dimacs{};

  /// The largest magnitude of the six.
  [[nodiscard]] double worst() const;
};

/// One step. `gap`, `eta` and `residual` refer to the scaled problem at the point that the step left, and a
/// Krylov step of path following is taken only if residual ≤ eta × gap.
struct Iteration {
  std::int64_t number = 0;
  Newton newton = Newton::exact;  ///< the solve used
  double gap = 0;                 ///< X•S
  double eta = 0;
  double residual = 0;  ///< the true ‖r‖ of the direction
  std::int64_t krylov_steps = 0;
  double primal_step = 0, dual_step = 0;
  double seconds = 0;  ///< that this step took
  Errors errors;       ///< of the point that the step reached, estimated from the scaled problem
  /// In a step of the factored engine, `gap` is the size of the gradient, and `eta` the share of it that is
  /// left.
  EngineKind engine = EngineKind::path_following;
  /// What the solve has left in the equation of complementarity, in the scaled norm, as a multiple of √μ.
  double centring_error = 0;
  std::optional<double> safe_bound{};  ///< the best so far: see Result
};

/// News from a run: a decision, or where a long phase stands.
struct Progress {
  bool decision = false;  ///< then the message says what changes, and why
  std::string message;    ///< otherwise it names the phase
  EngineKind engine = EngineKind::presolve;
  std::int64_t steps = 0;  ///< that this engine has taken
  double error = 0;        ///< its last estimate; infinite before the first
  double seconds = 0;      ///< since the run began
  std::optional<double> safe_bound{};
};

struct PhaseTime {
  std::string name;
  double seconds = 0;
};

/// What symmetry reduction has made of the presolved problem: its count of constraints, and its largest
/// order.
struct Symmetry {
  std::int64_t constraints_before = 0, constraints_after = 0;
  std::int64_t order_before = 0, order_after = 0;
};

struct Result {
  Status status = Status::stalled;
  std::string message;  ///< why the run ended
  Solution solution;    ///< the best point, or the ray
  Errors errors;        ///< recomputed from `solution`
  std::vector<Iteration> iterations;
  /// First-order steps, which `Newton::automatic` takes where iterations have become costly.
  std::int64_t splitting_steps = 0;
  bool formed_schur_matrix = false;
  double seconds = 0;
  EngineKind engine = EngineKind::presolve;  ///< that gave `solution`
  /// The order of the largest dense matrix over the constraints: M, or a dense part of a preconditioner or of
  /// a sparse factor.
  std::int64_t largest_dense_order = 0;
  std::vector<PhaseTime> phases{};  ///< those that took place; they add up to `seconds`
  /// Reasons to doubt the answer although its errors are as stated, such as a problem that looks ill-posed.
  std::vector<std::string> warnings{};
  CompactSolution compact{};           ///< takes the place of `solution` after solve_compact()
  std::optional<Symmetry> symmetry{};  ///< if the engines have solved a reduced problem
  /// The fourth error is a Lanczos estimate and no proof: S is too large, and fills in too much, for a
  /// factor.
  bool estimated_slack = false;
  /// The optimum is no better than this, however the run has ended. It needs a bound on the trace of X. An
  /// optimal run seeks it only if Options has a cutoff, a trace bound or `on_iteration`.
  std::optional<double> safe_bound{};
};

}  // namespace krysdp
