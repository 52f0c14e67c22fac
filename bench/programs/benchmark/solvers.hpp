// The solvers that the benchmark can run: krysdp in any setting, and its peers.
#pragma once

#include <filesystem>
#include <memory>
#include <string>

#include "bench/harness/process.hpp"
#include "bench/programs/benchmark/measurement.hpp"
#include "krysdp/problem.hpp"

namespace krysdp::bench {

/// The same for every solver. The folder holds the problem's data as kProblemFile, and if that format cannot
/// hold the problem itself, kConicFile too.
struct Task {
  const Problem& problem;
  std::filesystem::path folder;
  double tolerance, accept, time_limit;
  int threads;
  bool solver_time;       ///< krysdp counts without its start, reading and writing
  double tightening = 1;  ///< of a peer's default tolerances
};

constexpr const char* kProblemFile = "problem.dat-s";
constexpr const char* kFramedFile =
    "problem.sdplr";  ///< for a problem with frames; only peers need the first then
constexpr const char* kConicFile = "problem.cbf";
constexpr const char* kSolutionFile = "solution";

class Solver {
 public:
  virtual ~Solver() = default;

  /// Empty if it is installed, and otherwise the command that installs it.
  [[nodiscard]] virtual std::string missing() const = 0;
  /// True if it runs at its own defaults, which Task::tightening changes.
  [[nodiscard]] virtual bool can_tighten() const { return false; }
  [[nodiscard]] virtual bool reads_frames() const { return false; }
  /// Leaves its answer, if it has one, as kSolutionFile in the layout of CSDP.
  [[nodiscard]] virtual Measurement run(const Task& task) const = 0;
};

/// A peer's name, or [METHOD/]NEWTON[/VARIANT]...[@PROGRAM] for krysdp. Throws UsageError.
std::unique_ptr<Solver> make_solver(const std::string& name);

/// Null unless the name is one of kPeers.
std::unique_ptr<Solver> make_peer(const std::string& name);
constexpr const char* kPeers = "csdp,sdpa,dsdp,scs,clarabel";

/// Runs a command for a task, and fills in what any process shows: time, memory and how it ended.
Measurement measure_command(const Task& task, std::vector<std::string> words, double grace = 0);

}  // namespace krysdp::bench
