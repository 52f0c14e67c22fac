// Turns what an engine claims of the presolved problem into a verdict on the problem as given.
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
  double value =
      std::numeric_limits<double>::quiet_NaN();  ///< the optimum of the presolved problem, if known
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
  Referee(const Presolve& presolve, const std::optional<Equilibrated>& equilibrated, Context& context)
      : presolve_(presolve), equilibrated_(equilibrated), context_(context) {}

  /// These take a point of the presolved problem. `estimate` is the engine's view of it. Where that problem
  /// is settled and the answer cannot be carried back, the verdict is `stalled`.
  [[nodiscard]] std::optional<Verdict> optimum(CompactSolution point, const Errors& estimate) const;
  [[nodiscard]] std::optional<Verdict> ray(const CompactSolution& point) const;
  /// True if a long run should have probe() called now and then.
  [[nodiscard]] bool wants_probes() const { return presolve_.is_fragile(); }
  /// A `stalled` verdict if an interior point cannot be carried back into the cones. Later ones would not be.
  [[nodiscard]] std::optional<Verdict> probe(CompactSolution point) const;
  /// For a run that ends without an answer: its best point, under the status that this deserves.
  [[nodiscard]] Verdict last_word(CompactSolution point, Status status, std::string message) const;

  /// These take a point of the problem as given.
  [[nodiscard]] std::optional<Verdict> given_optimum(CompactSolution point) const;
  [[nodiscard]] std::optional<Verdict> given_ray(const CompactSolution& point) const;

 private:
  [[nodiscard]] double equilibrated_error(const CompactSolution& point) const;

  const Presolve& presolve_;
  const std::optional<Equilibrated>& equilibrated_;
  Context& context_;
  mutable bool saw_near_ray_ = false;
};

}  // namespace krysdp::core
