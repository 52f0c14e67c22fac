// Turns what an engine claims of the presolved problem into a verdict on the problem as given.
#pragma once

#include <optional>
#include <string>

#include "core/presolve/presolve.hpp"

namespace krysdp::core {

struct Verdict {
  Status status;
  std::string message;
  CompactSolution point;  ///< of the problem as given
  Errors errors;
  EngineKind engine = EngineKind::presolve;
};

class Referee {
 public:
  Referee(const Presolve& presolve, Context& context) : presolve_(presolve), context_(context) {}

  /// These take a point of the presolved problem.
  [[nodiscard]] std::optional<Verdict> optimum(CompactSolution point) const;
  [[nodiscard]] std::optional<Verdict> ray(CompactSolution point) const;
  /// For a run that ends without an answer: its best point, under the status that this deserves.
  [[nodiscard]] Verdict last_word(CompactSolution point, Status status, std::string message) const;

  /// These take a point of the problem as given.
  [[nodiscard]] std::optional<Verdict> given_optimum(CompactSolution point) const;
  [[nodiscard]] std::optional<Verdict> given_ray(const CompactSolution& point) const;

 private:
  const Presolve& presolve_;
  Context& context_;
};

}  // namespace krysdp::core
