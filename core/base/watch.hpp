// The clock of a run: its limits, its progress messages, and where its time goes.
#pragma once

#include <array>
#include <chrono>
#include <string>

#include "krysdp/options.hpp"
#include "linalg/runtime/parallel.hpp"
#include "linalg/runtime/team.hpp"

namespace krysdp::core {

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// Thrown by a poll to unwind a long computation.
struct StopRequest {
  Status status;
  const char* message;
};

enum class Phase {
  presolve,
  planning,
  path_following,
  newton_setup,
  newton_solve,
  splitting,
  factored,
  dual_scaling,
  check,
  symmetry,
  refinement,
  precise_path,
  count
};

class Watch {
 public:
  /// While it lives, time counts for its phase and not for the one around it.
  class Scope {
   public:
    Scope(Watch& watch, Phase phase) : watch_(watch), outer_(watch.enter(phase)) {}
    ~Scope() { watch_.enter(outer_); }
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;

   private:
    Watch& watch_;
    Phase outer_;
  };

  Watch(const Options& options, linalg::Team& team, linalg::Poll listen);
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;

  /// Gives a progress message if one is due, fits the team to the machine, and throws StopRequest if the run
  /// has to end.
  const linalg::Poll poll;

  /// Says where the engine that runs now stands.
  void stand(EngineKind engine, std::int64_t steps, double error);
  void stand(std::optional<double> safe_bound) { standing_.safe_bound = safe_bound; }
  void decide(std::string message);
  /// If the user wants the run to stop, every later poll throws.
  void report(const Iteration& iteration);

  [[nodiscard]] double seconds() const { return clock_.seconds(); }
  std::vector<PhaseTime> phases();

 private:
  Phase enter(Phase phase);
  void look();
  void tell(bool decision, std::string message);

  const Options& options_;
  linalg::Team& team_;
  linalg::Poll listen_;  // may set the interrupt flag
  bool refused_ = false;
  Stopwatch clock_;
  Progress standing_;
  double last_news_ = 0, phase_began_ = 0;
  Phase phase_ = Phase::presolve;
  std::array<double, static_cast<std::size_t>(Phase::count)> times_{};
};

}  // namespace krysdp::core
