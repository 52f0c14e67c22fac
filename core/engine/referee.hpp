// Turns what an engine claims of the presolved problem into a verdict on the problem as given, and keeps the
// best point of the run.
#pragma once

#include <optional>
#include <string>

#include "core/presolve/equilibration.hpp"
#include "core/presolve/presolve.hpp"

namespace krysdp::core {

/// What has been seen of a problem that its status does not say.
struct Doubts {
  bool near_ray = false;       ///< a ray that holds only in norm
  bool reduced_ray = false;    ///< a ray of the presolved problem that the given one does not have
  bool runaway = false;        ///< the point grew as its errors fell
  bool hidden_errors = false;  ///< small errors on the given data, but not on the equilibrated data
  bool estimated = false;      ///< the sign of S is a Lanczos estimate
  double value =
      std::numeric_limits<double>::quiet_NaN();  ///< the optimum of the presolved problem, if known
  double value_error = 0;                        ///< relative, where that is above the tolerance
};

struct Verdict {
  Status status;
  std::string message;
  CompactSolution point;  ///< of the problem as given
  Errors errors;
  EngineKind engine = EngineKind::presolve;
  Doubts doubts{};
};

/// The equilibrated form of the problem as given.
struct Equilibrated {
  Equilibration step;
  Problem problem = step.apply();
};

class Referee {
 public:
  Referee(const Presolve& presolve, Context& context) : presolve_(presolve), context_(context) {}

  /// From now on an answer must have small errors on these data too.
  void also_judge_on(const Equilibration& step) { equilibrated_.emplace(Equilibrated{step}); }
  /// Takes the best point of an engine that hands over, as one of the presolved problem, or the verdict of an
  /// attempt that is given up. No last_word() will be worse.
  void keep(CompactSolution point, EngineKind engine);
  void keep(Verdict verdict);

  /// These take a point of the presolved problem. `estimate` is the engine's view of it. Where that problem
  /// is settled and the answer cannot be postsolved, the verdict is `stalled`.
  [[nodiscard]] std::optional<Verdict> optimum(CompactSolution point, const Errors& estimate) const;
  [[nodiscard]] std::optional<Verdict> ray(CompactSolution point) const;
  /// Whether postsolve can take a point out of the cones.
  [[nodiscard]] bool is_fragile() const { return presolve_.is_fragile(); }
  /// A stalled verdict if it takes this one so far out that more digits would be wasted.
  [[nodiscard]] std::optional<Verdict> foresee(CompactSolution point, const Errors& estimate) const;
  /// For a run that ends without an answer: the better of this point and the kept one, under the status that
  /// it deserves.
  [[nodiscard]] Verdict last_word(CompactSolution point, Status status, std::string message,
                                  EngineKind engine = EngineKind::presolve, Doubts doubts = {}) const;

  /// These take a point of the problem as given.
  [[nodiscard]] std::optional<Verdict> given_optimum(CompactSolution point) const;
  [[nodiscard]] std::optional<Verdict> given_ray(const CompactSolution& point) const;

 private:
  [[nodiscard]] double hidden_error(const CompactSolution& point, double enough) const;
  [[nodiscard]] CompactSolution postsolved(CompactSolution point) const;
  void measure(Verdict& verdict, double enough) const;
  [[nodiscard]] Verdict judged(Verdict verdict) const;

  const Presolve& presolve_;
  Context& context_;
  std::optional<Equilibrated> equilibrated_;
  std::optional<Verdict> kept_;
  Lease lease_{context_.ledger};  // of the kept point
  mutable bool saw_near_ray_ = false;
};

}  // namespace krysdp::core
