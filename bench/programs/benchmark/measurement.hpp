// One solver on one problem, and what the benchmark knows as a whole.
#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "krysdp/result.hpp"

namespace krysdp::bench {

struct Measurement {
  std::string status;
  bool solved = false;  ///< within the accepted error, or proved infeasible
  double seconds = 0, peak_bytes = 0;
  double objective = NAN, error = NAN;  ///< recomputed from the solution file
  std::int64_t iterations = 0, krylov_steps = 0, splitting_steps = 0;
  std::vector<Iteration> history;  ///< of krysdp only
  std::string way;                 ///< likewise: the engine that answered, or the kind of its Newton solves
};

struct ProblemResults {
  std::string name;
  std::int64_t constraints = 0, order = 0;
  std::vector<Measurement> runs;  ///< one for each solver
};

struct Results {
  std::string setting;               ///< the command and the machine
  std::vector<std::string> solvers;  ///< speed-ups are those of the first over the others
  std::vector<ProblemResults> problems;
  double time_limit = 0;
};

}  // namespace krysdp::bench
