// What may run next: an engine, or a costly step of presolve. All work is counted, and never timed.
#pragma once

#include <memory>
#include <span>

#include "core/engine/engine.hpp"
#include "core/schedule/policy.hpp"

namespace krysdp::core {

struct Bid {
  double expected = kInfinity;  ///< its work from here to an answer; infinite if it cannot tell
  double hoped = expected;      ///< the same, should it turn out to suit the problem
  double spent = 0;
  double least_turn = 0;    ///< that is of any use
  double most = kInfinity;  ///< that it is worth in all, while it is not the favourite
};

class Candidate {
 public:
  virtual ~Candidate() = default;

  /// Whether the options, the problem and the memory admit it, and it has not ended. Cost plays no part.
  virtual bool eligible() = 0;
  /// `rival` is the least that another is known to need. Above that, an estimate will do.
  virtual Bid bid(double rival) = 0;
  /// Works for about the budget. A verdict ends the attempt.
  virtual std::optional<Verdict> run(double budget) = 0;
};

/// Gives each turn to the first candidate that is the favourite, or still has its trial to come. The
/// favourite expects the least work. A trial ends at a share of what the best other candidate needs. Nothing
/// if no candidate is left.
std::optional<Verdict> contest(std::span<Candidate* const> candidates, const Policy& policy);

}  // namespace krysdp::core
