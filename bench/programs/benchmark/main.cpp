// The krysdp-bench program.
#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <iostream>

#include "bench/generators/generators.hpp"
#include "bench/harness/command_line.hpp"
#include "bench/programs/benchmark/html_report.hpp"
#include "bench/programs/benchmark/settings.hpp"
#include "bench/programs/benchmark/solvers.hpp"
#include "bench/programs/benchmark/tables.hpp"
#include "core/io/formats.hpp"
#include "core/io/output_file.hpp"
#include "core/problem/rays.hpp"

namespace krysdp::bench {
namespace {

namespace fs = std::filesystem;

Problem load(const std::string& word) {
  return fs::exists(word) || word.find(':') == std::string::npos ? read_problem(word) : generate(word);
}

std::string name_of(const std::string& word) {
  const std::string name = fs::path(word).filename();
  return name.substr(0, problem_extension(name));
}

bool is_sdpa(const Problem& problem) {
  return core::is_semidefinite_program(problem) && core::ProblemAccess::origin(problem) == nullptr;
}

fs::path file_in(const std::string& folder, std::string name) {
  std::ranges::replace_if(
      name, [](char c) { return c == '/' || c == ':'; }, '-');
  return fs::path(folder) / name;
}

std::string processor() {
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line);) {
    if (line.starts_with("model name")) return line.substr(line.find(':') + 2);
  }
  return "an unknown processor";
}

// No solver is taken at its word: its solution file is checked on the problem.
Measurement run_and_judge(const Solver& solver, const Task& task) {
  fs::remove(task.folder / kSolutionFile);
  Measurement run = solver.run(task);
  try {
    const CompactSolution solution = read_compact_solution(task.folder / kSolutionFile, task.problem);
    const Errors errors = measure_compact_errors(task.problem, solution);
    run.objective = errors.objective;
    run.error = errors.worst();
    run.solved = run.error <= task.accept;
    // Solvers differ in which side of a conic file they call primal.
    if (run.status.ends_with("infeasible")) {
      run.solved = core::check_primal_infeasibility(task.problem, solution).plausible ||
                   core::check_dual_infeasibility(task.problem, solution).plausible;
    }
  } catch (const ReadError&) {
    if (run.status == "finished") run.status = "no_solution";
  }
  return run;
}

// The run with the median time. One that ran out of time is not repeated. A peer that misses the accuracy at
// its defaults, but comes near, has a second try with tighter ones.
Measurement measure(const Solver& solver, Task task, const Settings& settings) {
  constexpr double kNear = 1e4;
  std::vector<Measurement> runs{run_and_judge(solver, task)};
  if (const double miss = runs[0].error / task.accept;
      solver.can_tighten() && !runs[0].solved && miss < kNear) {
    task.tightening = 0.3 / miss;
    Measurement second = run_and_judge(solver, task);
    if (second.solved) runs[0] = std::move(second);
    if (!runs[0].solved) task.tightening = 1;
  }
  while (std::ssize(runs) < settings.repeats && runs.back().status != "time_limit" && !interrupted())
    runs.push_back(run_and_judge(solver, task));
  std::ranges::sort(runs, {}, &Measurement::seconds);
  return runs[(runs.size() - 1) / 2];
}

void run_problem(const std::string& word, const std::vector<std::unique_ptr<Solver>>& solvers,
                 const Settings& settings, Results& results) {
  Problem problem = load(word);
  const TemporaryFolder folder;
  if (!is_sdpa(problem) && problem.frames().empty()) {
    write_problem(folder / kConicFile, problem);
    problem = read_problem(folder / kConicFile);  // with the blocks in the order that krysdp will see
  }
  if (!problem.frames().empty()) {
    write_problem(folder / kFramedFile, problem);
    problem = read_problem(folder / kFramedFile);
  }
  if (problem.frames().empty() ||
      std::ranges::any_of(solvers, [](const auto& solver) { return !solver->reads_frames(); }))
    core::write_sdpa(folder / kProblemFile, problem);
  const Task task{
      problem,          folder.path(),       settings.tolerance, settings.accept, settings.time_limit,
      settings.threads, settings.solver_time};
  ProblemResults row{name_of(word), std::ssize(problem.rhs()), 0, {}};
  for (const BlockShape& block : problem.blocks()) row.order += block.order;
  for (std::size_t k = 0; k < solvers.size(); ++k) {
    row.runs.push_back(measure(*solvers[k], task, settings));
    if (interrupted()) return;
    std::cout << aligned(row_cells(results, row, k)) << std::flush;
    if (!settings.keep.empty() && fs::exists(folder / kSolutionFile)) {
      fs::copy_file(folder / kSolutionFile,
                    file_in(settings.keep, row.name + '.' + results.solvers[k] + ".sol"),
                    fs::copy_options::overwrite_existing);
    }
  }
  results.problems.push_back(std::move(row));
  if (!settings.csv.empty()) write_text(settings.csv, csv(results));
}

void prepare_outputs(const Settings& settings) {
  for (const std::string& folder : {settings.plots, settings.keep, settings.write}) {
    if (!folder.empty()) fs::create_directories(folder);
  }
  for (const std::string& file : {settings.csv, settings.html}) {
    if (!file.empty()) core::OutputFile::check(file);
  }
  if (!settings.html.empty() || !settings.plots.empty()) require_gnuplot();
}

void write_reports(const Settings& settings, const Results& results) {
  std::cout << '\n';
  for (const std::string& line : summary(results)) std::cout << line << '\n';
  if (settings.html.empty() && settings.plots.empty()) return;
  const std::vector<Plot> plots = draw_plots(results);
  if (!settings.html.empty()) write_text(settings.html, html_report(results, plots));
  for (const Plot& plot : plots) {
    if (!settings.plots.empty()) write_text(file_in(settings.plots, plot.name + ".svg"), plot.svg);
  }
}

int run(int count, const char* const* words) {
  const std::optional<Settings> parsed = parse_settings(count, words);
  if (!parsed) return 0;
  const Settings& settings = *parsed;
  prepare_outputs(settings);
  if (!settings.write.empty()) {
    for (const std::string& word : settings.problems) {
      const Problem problem = load(word);
      write_problem(file_in(settings.write, name_of(word) + (!is_sdpa(problem)          ? ".cbf"
                                                             : problem.frames().empty() ? ".dat-s"
                                                                                        : ".sdplr")),
                    problem);
    }
    return 0;
  }

  Results results;
  results.time_limit = settings.time_limit;
  std::vector<std::unique_ptr<Solver>> solvers;
  for (const std::string& name : settings.solvers) {
    std::unique_ptr<Solver> solver = make_solver(name);
    if (const std::string advice = solver->missing(); !advice.empty()) {
      std::cout << name << " is not installed and is left out. To get it: " << advice << '\n';
      continue;
    }
    solvers.push_back(std::move(solver));
    results.solvers.push_back(name);
  }
  if (solvers.empty()) throw UsageError("none of the solvers is installed");
  results.setting = fmt::format(
      "krysdp {} on {}, {}: {} threads, tolerance {}, solved at {}, time limit {} s, median of {}",
      KRYSDP_VERSION, processor(), blas_description(), settings.threads, settings.tolerance, settings.accept,
      settings.time_limit, settings.repeats);
  std::cout << results.setting << "\n\n" << aligned(column_titles());
  results.setting += "\nkrysdp-bench";
  for (int k = 1; k < count; ++k) results.setting += std::string(" ") + words[k];

  catch_interrupts();
  int code = 0;
  for (const std::string& word : settings.problems) {
    // One bad problem does not cost the results of the others.
    code = std::max(code, report_failures("krysdp-bench", [&] {
                      if (!interrupted()) run_problem(word, solvers, settings, results);
                      return 0;
                    }));
  }
  if (!results.problems.empty()) write_reports(settings, results);
  return interrupted() ? exit_code(Status::interrupted) : code;
}

}  // namespace
}  // namespace krysdp::bench

int main(int argc, char** argv) {
  return krysdp::bench::report_failures("krysdp-bench", [&] { return krysdp::bench::run(argc, argv); });
}
