#include "core/schedule/scheduler.hpp"

#include "core/schedule/dense_candidates.hpp"
#include "core/schedule/wide_candidates.hpp"

namespace krysdp::core {
namespace {

struct Candidates {
  explicit Candidates(Arena& arena)
      : wide(wide_candidates(arena)), splitting(arena, path), path(arena, splitting) {}

  std::vector<Candidate*> list() {
    std::vector<Candidate*> all;
    all.reserve(wide.size() + 2);
    for (const auto& candidate : wide) all.push_back(candidate.get());
    all.insert(all.end(), {&splitting, &path});
    return all;
  }

  std::vector<std::unique_ptr<Candidate>> wide;
  SplittingCandidate splitting;
  PathCandidate path;
};

}  // namespace

bool is_stuck(Status status) {
  return status == Status::stalled || status == Status::near_optimal || status == Status::numerical_failure;
}

Verdict schedule(Arena& arena) {
  const Watch::Scope scope(arena.context.watch, Phase::planning);
  Candidates candidates(arena);
  try {
    std::optional<Verdict> answer = contest(candidates.list(), arena.policy);
    Verdict verdict = answer ? std::move(*answer) : candidates.path.give_up();
    arena.attempt.taken.matrix_free = is_stuck(verdict.status) && candidates.path.could_use_factor();
    return verdict;
  } catch (const StopRequest& request) {
    // An engine that waits for its next turn hands its point over.
    arena.is_open = false;
    for (const auto& candidate : candidates.wide) candidate->eligible();
    if (!arena.dense) throw;
    return arena.dense->monitor.give_up(request.status, request.message);
  } catch (const std::bad_alloc&) {
    if (!arena.dense || !arena.context.has_moved()) throw;
    return arena.dense->monitor.give_up(Status::stalled, kRefusedAllocation);
  }
}

}  // namespace krysdp::core
