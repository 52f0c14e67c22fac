#include "bench/programs/benchmark/tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "bench/harness/escape.hpp"
#include "core/base/memory.hpp"

namespace krysdp::bench {
namespace {

// Below this, a run times little but the start of its process.
constexpr double kShortestMeaningful = 0.1;

// The geometric mean of the least time among `rivals` over the time of one solver, where that one has solved
// the problem and the rivals need more than `least` seconds. A rival that fails counts with the time that it
// used.
std::string mean_speed_up(const Results& results, std::size_t solver, const std::vector<std::size_t>& rivals,
                          double least) {
  double logs = 0;
  int count = 0;
  int losses = 0;
  for (const ProblemResults& problem : results.problems) {
    double best = HUGE_VAL;
    for (const std::size_t rival : rivals) {
      const Measurement& run = problem.runs[rival];
      if (!std::isnan(run.error) || run.status == "time_limit") best = std::min(best, run.seconds);
    }
    if (!problem.runs[solver].solved || best <= least || std::isinf(best)) continue;
    logs += std::log(best / problem.runs[solver].seconds);
    losses += best < problem.runs[solver].seconds ? 1 : 0;
    ++count;
  }
  if (count == 0) return "no problem to compare on";
  return fmt::format("speed-up {:.2f} in geometric mean over {}, slower on {}", std::exp(logs / count), count,
                     losses);
}

// As in Mittelmann's tables: the times are shifted by ten seconds, and a failure counts with the time limit.
double shifted_mean(const Results& results, std::size_t solver) {
  constexpr double kShift = 10;
  double logs = 0;
  for (const ProblemResults& problem : results.problems) {
    const Measurement& run = problem.runs[solver];
    logs += std::log(kShift + (run.solved ? run.seconds : results.time_limit));
  }
  return std::exp(logs / static_cast<double>(results.problems.size())) - kShift;
}

}  // namespace

std::vector<std::string> column_titles() {
  return {"problem",    "m",      "solver",    "status", "seconds",  "memory",
          "iterations", "Krylov", "splitting", "error",  "speed-up", "answered by"};
}

std::vector<std::string> row_cells(const Results& results, const ProblemResults& problem,
                                   std::size_t solver) {
  const Measurement& run = problem.runs[solver];
  const Measurement& first = problem.runs.front();
  const bool comparable =
      solver > 0 && first.solved && (!std::isnan(run.error) || run.status == "time_limit");
  return {
      problem.name,
      std::to_string(problem.constraints),
      results.solvers[solver],
      run.status,
      fmt::format("{:.3f}", run.seconds),
      run.peak_bytes > 0 ? core::format_bytes(run.peak_bytes) : "-",
      std::to_string(run.iterations),
      run.history.empty() ? "-" : std::to_string(run.krylov_steps),
      run.history.empty() ? "-" : std::to_string(run.splitting_steps),
      std::isnan(run.error) || run.status.ends_with("infeasible") ? "-" : fmt::format("{:.1e}", run.error),
      comparable ? fmt::format("{}{:.2f}", run.solved ? "" : ">", run.seconds / first.seconds) : "-",
      run.way.empty() ? "-" : run.way};
}

std::string aligned(const std::vector<std::string>& cells) {
  return fmt::format("{:<22} {:>7} {:<12} {:<14} {:>8} {:>10} {:>10} {:>7} {:>9} {:>8} {:>8}  {}\n", cells[0],
                     cells[1], cells[2], cells[3], cells[4], cells[5], cells[6], cells[7], cells[8], cells[9],
                     cells[10], cells[11]);
}

std::vector<std::string> summary(const Results& results) {
  std::vector<std::string> lines;
  std::vector<std::size_t> classic;
  const std::vector<std::string>& names = results.solvers;
  for (std::size_t k = 0; k < names.size(); ++k) {
    const auto solved =
        std::ranges::count_if(results.problems, [k](const auto& row) { return row.runs[k].solved; });
    lines.push_back(fmt::format("{} solves {} of {}, in {:.2f} s in shifted geometric mean.", names[k],
                                solved, results.problems.size(), shifted_mean(results, k)));
    if (k > 0)
      lines.back() += fmt::format(" {} against it: {}.", names[0], mean_speed_up(results, 0, {k}, 0));
    if (names[k] == "csdp" || names[k] == "sdpa") classic.push_back(k);
  }
  for (std::size_t k = 0; k < names.size() && classic.size() == 2; ++k) {
    if (std::ranges::count(classic, k) > 0) continue;
    lines.push_back(
        fmt::format("{} against the faster of csdp and sdpa, where that needs more than {} s: {}.", names[k],
                    kShortestMeaningful, mean_speed_up(results, k, classic, kShortestMeaningful)));
  }
  return lines;
}

std::string csv(const Results& results) {
  std::string text =
      "problem,m,n,solver,status,solved,seconds,peak_memory_bytes,iterations,krylov_steps,objective,error,"
      "splitting_steps,answered_by\n";
  const auto cell = [](double value) { return std::isnan(value) ? std::string() : fmt::format("{}", value); };
  for (const ProblemResults& problem : results.problems) {
    for (std::size_t k = 0; k < problem.runs.size(); ++k) {
      const Measurement& run = problem.runs[k];
      text += fmt::format("{},{},{},{},{},{},{:.4f},{:.0f},{},{},{},{},{},{}\n", csv_text(problem.name),
                          problem.constraints, problem.order, results.solvers[k], run.status, run.solved,
                          run.seconds, run.peak_bytes, run.iterations, run.krylov_steps, cell(run.objective),
                          cell(run.error), run.splitting_steps, run.way);
    }
  }
  return text;
}

}  // namespace krysdp::bench
