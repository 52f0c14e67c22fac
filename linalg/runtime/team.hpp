// How many threads a run uses.
//
// OpenMP's and OpenBLAS's threads spin while they wait for each other, so a team with more threads than there
// are free cores is many times slower than one thread. Unless the user has given a count, the team therefore
// follows the cores that other processes leave it. OpenBLAS also waits for ever, for a thread that OpenMP has
// not started or for a buffer that it cannot map. So both are tried here first.
#pragma once

#include "linalg/runtime/machine.hpp"

namespace krysdp::linalg {

/// The cores that this process has used, or could have used, between two samples.
int cores_at_hand(const Load& before, const Load& after);

/// Sets the thread count of the calling thread's loops and BLAS calls while it lives. It begins with one
/// thread.
class Team {
 public:
  /// Zero is OpenMP's default, as far as the cores are free. Throws std::bad_alloc if BLAS cannot run at all.
  explicit Team(int threads);
  ~Team();
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  /// Turns the other threads on or off.
  void engage(bool threaded);
  /// Looks at the machine, if it has not done so for a while. Not for use inside a parallel loop.
  void adapt();

 private:
  void resize(int wanted);

  int previous_, previous_dynamic_;
  int most_;
  bool adaptive_, engaged_ = false;
  std::optional<Load> last_;
};

}  // namespace krysdp::linalg
