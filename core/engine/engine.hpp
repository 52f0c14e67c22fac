// An engine is a way to a solution. It advances within a budget of counted work, holds its memory on the
// ledger, and tells the watch where it stands. It knows nothing of other engines, or of what the scheduler
// will do next.
#pragma once

#include <optional>
#include <string>

#include "core/engine/model.hpp"
#include "core/engine/referee.hpp"

namespace krysdp::core {

/// What came of one advance.
struct Turn {
  enum class Outcome {
    moved,    ///< and it can go on
    refused,  ///< it stands where it stood
    stuck,    ///< it cannot go on
    ended     ///< the run must end, for a limit or on request
  };

  Outcome outcome = Outcome::moved;
  double work = 0;
  double error = kInfinity;  ///< estimated
  std::optional<Verdict> answer{};
  Status status = Status::stalled;  ///< if it is stuck or has ended, with the reason
  std::string reason{};

  [[nodiscard]] bool goes_on() const { return outcome == Outcome::moved || outcome == Outcome::refused; }
};

class Engine {
 public:
  virtual ~Engine() = default;

  [[nodiscard]] virtual EngineKind kind() const = 0;
  virtual Turn advance(double budget) = 0;
};

}  // namespace krysdp::core
