// Keeps the best safe bound of a run, and ends the run at the cutoff. The bound is taken on the first problem
// of presolve whose X holds the model's variables.
#pragma once

#include "core/judge/safe_bound.hpp"
#include "core/presolve/presolve.hpp"

namespace krysdp::core {

constexpr const char* kCutOff = "the safe bound shows that the optimum is no better than the cutoff";

class BoundKeeper {
 public:
  BoundKeeper(const Presolve& presolve, Context& context) : presolve_(presolve), context_(context) {}

  /// Whether anybody reads the bound while the run goes.
  [[nodiscard]] bool is_wanted() const;
  /// Takes a point of the presolved problem, within a share of the time. Throws StopRequest at the cutoff.
  void follow(const std::function<CompactSolution()>& point);
  /// Takes the last point, of the problem as given. True if the cutoff is reached.
  bool finish(const CompactSolution& point);
  /// To be called before presolve is cleared.
  void forget() { bound_.reset(); }

 private:
  bool prepare(const linalg::Poll& poll);
  bool take(Vector y);

  const Presolve& presolve_;
  Context& context_;
  std::optional<SafeBound> bound_;
  std::size_t depth_ = 0;  // the steps of presolve before its problem
  double spent_ = 0;       // in seconds
};

}  // namespace krysdp::core
