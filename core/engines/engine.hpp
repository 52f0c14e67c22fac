// An engine is a way to a solution. It advances within a budget of counted work, holds its memory on the
// ledger, tells the watch where it stands, and offers its points to the judge. It knows nothing of other
// engines. A limit or a request to stop ends it by a StopRequest.
#pragma once

#include <optional>
#include <string>

#include "core/judge/judge.hpp"
#include "core/judge/model.hpp"

namespace krysdp::core {

/// What came of one advance.
struct Turn {
  enum class Outcome {
    moved,    ///< and it can go on
    refused,  ///< it stands where it stood
    stuck     ///< it cannot go on
  };

  Outcome outcome = Outcome::moved;
  double work = 0;
  double error = kInfinity;  ///< estimated
  std::optional<Verdict> answer{};
  Ending ending{};  ///< if it is stuck
};

class Engine {
 public:
  virtual ~Engine() = default;

  [[nodiscard]] virtual EngineKind kind() const = 0;
  virtual Turn advance(double budget) = 0;
};

}  // namespace krysdp::core
