#pragma once

#include <array>

#include "core/engines/engine.hpp"
#include "linalg/dense/dense.hpp"

namespace krysdp::core {

/// Does some of an engine's work, in its phase. A breakdown or a lack of memory leaves the engine stuck.
template <class Work>
Turn guarded(EngineKind engine, Context& context, const Work& work) {
  constexpr std::array kPhases{Phase::presolve, Phase::path_following, Phase::splitting, Phase::factored,
                               Phase::dual_scaling};
  const Watch::Scope scope(context.watch, kPhases.at(static_cast<std::size_t>(engine)));
  try {
    Turn turn = work();
    if (turn.answer) turn.answer->engine = engine;
    return turn;
  } catch (const linalg::NumericalError& error) {
    return {.outcome = Turn::Outcome::stuck, .ending = {Status::numerical_failure, error.what()}};
  } catch (const OutOfMemory& error) {
    if (!context.has_moved()) throw;
    return {.outcome = Turn::Outcome::stuck, .ending = {.reason = error.what()}};
  } catch (const std::bad_alloc&) {
    if (!context.has_moved()) throw;
    return {.outcome = Turn::Outcome::stuck, .ending = {.reason = kRefusedAllocation}};
  }
}

}  // namespace krysdp::core
