#include "core/schedule/candidate.hpp"

#include <algorithm>

namespace krysdp::core {
namespace {

// The work that a candidate may take now, or zero.
double allowance(Candidate& candidate, std::span<Candidate* const> candidates, const Policy& policy) {
  const Bid own = candidate.bid(0);
  double expected = kInfinity;
  double hoped = kInfinity;
  // An estimate that is this far above its bid changes nothing, so the others need not plan there.
  const double ceiling = std::min(own.expected, (own.spent + own.least_turn) / policy.trial_share);
  for (Candidate* other : candidates) {
    if (other == &candidate || !other->eligible()) continue;
    const Bid bid = other->bid(ceiling);
    expected = std::min(expected, bid.expected);
    hoped = std::min(hoped, bid.hoped);
  }
  if (own.expected <= expected) return std::max(own.least_turn, expected - own.spent);
  const double left = std::min(own.most, policy.trial_share * hoped) - own.spent;
  return left >= own.least_turn ? left : 0;
}

}  // namespace

std::optional<Verdict> contest(std::span<Candidate* const> candidates, const Policy& policy) {
  for (auto next = candidates.begin(); next != candidates.end();) {
    Candidate& candidate = **next++;
    // Whoever is left at the end of the list has the turn.
    const double budget = !candidate.eligible()      ? 0
                          : next == candidates.end() ? kInfinity
                                                     : allowance(candidate, candidates, policy);
    if (!(budget > 0)) continue;
    if (std::optional<Verdict> verdict = candidate.run(budget)) return verdict;
    next = candidates.begin();
  }
  return std::nullopt;
}

}  // namespace krysdp::core
