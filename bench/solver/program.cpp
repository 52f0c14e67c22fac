#include "bench/solver/program.hpp"

#include <iostream>

#include "bench/common/command_line.hpp"
#include "bench/common/process.hpp"
#include "bench/common/trial.hpp"
#include "bench/solver/arguments.hpp"
#include "bench/solver/report.hpp"
#include "core/base/memory.hpp"
#include "core/io/formats.hpp"
#include "core/io/output_file.hpp"
#include "core/origin/origin.hpp"
#include "core/problem/validation.hpp"
#include "core/schedule/run.hpp"
#include "krysdp/krysdp.hpp"

namespace krysdp::bench {
namespace {

bool wants_solution(const Arguments& arguments) {
  return arguments.solution && *arguments.solution != "/dev/null";
}

SolutionFormat format_of(const Arguments& arguments, const Problem& problem) {
  if (arguments.format) return *arguments.format;
  if (arguments.solution.value_or("").ends_with(".mat")) return SolutionFormat::mat;
  const core::Origin* origin = core::ProblemAccess::origin(problem);
  return origin != nullptr && origin->has_sides ? SolutionFormat::cbf : SolutionFormat::csdp;
}

// A failure to write one of the two files does not cost the other.
int write_outputs(const Arguments& arguments, const Problem& problem, const Result& result) {
  const int code = report_failures("krysdp", [&] {
    if (wants_solution(arguments)) {
      write_compact_solution(*arguments.solution, problem, result.compact, format_of(arguments, problem));
    }
    return exit_code(result.status);
  });
  if (arguments.json) write_text(*arguments.json, json_report(arguments, result));
  return code;
}

int solve_files(const Arguments& arguments, core::FactorHome& home) {
  const core::Stopwatch clock;
  for (const auto& output : {arguments.solution, arguments.json}) {
    if (output) core::OutputFile::check(*output);
  }
  const ReadOptions reading{
      arguments.duplicates, arguments.options.memory_limit,
      [](const std::string& text) { std::cerr << "krysdp: warning: " << text << '\n'; }};
  try_hdf5(arguments.problem, [&] { read_problem(arguments.problem, reading); });
  const Problem problem = read_problem(arguments.problem, reading);
  const SolutionFormat format = format_of(arguments, problem);
  if (wants_solution(arguments) && format == SolutionFormat::mat) core::require_room_for_variables(problem);
  if (const double bytes = core::solution_bytes(problem);
      bytes > core::kHugeSolution && wants_solution(arguments) && format != SolutionFormat::compact) {
    reading.on_warning("in this layout the solution file may take " + core::format_bytes(bytes) +
                       "; with --solution-format compact, a wide block is written as a factor");
  }
  std::optional<CompactSolution> start;
  try {
    if (arguments.start)
      try_hdf5(*arguments.start, [&] { read_compact_solution(*arguments.start, problem, reading); });
    if (arguments.start) start = read_compact_solution(*arguments.start, problem, reading);
  } catch (const ReadError& error) {
    std::cerr << "krysdp: " << error.what() << '\n';
    return kExitStart;
  }

  Options options = arguments.options;
  options.interrupt = &interrupted();
  if (options.time_limit && *options.time_limit > 0) {
    options.time_limit = std::max(0.0, *options.time_limit - clock.seconds());
  }
  catch_interrupts();  // until here there was no point to save
  if (!arguments.quiet) {
    print_header(arguments, problem);
    options.on_iteration = [](const Iteration& iteration) {
      print_iteration(iteration);
      return true;
    };
    options.on_progress = print_progress;
  }
  const Result result = core::solve_at(home, problem, options, start);
  if (!arguments.quiet) print_summary(result);
  for (const std::string& warning : result.warnings) {
    if (arguments.quiet) reading.on_warning(warning);
  }
  return write_outputs(arguments, problem, result);
}

}  // namespace

int run_solver(const char* name, int count, const char* const* words, core::FactorHome& home,
               const std::function<void(Options&)>& fit) {
  return report_failures(name, [&] {
    std::optional<Arguments> arguments = parse_arguments(count, words);
    if (!arguments) return 0;
    fit(arguments->options);
    return solve_files(*arguments, home);
  });
}

}  // namespace krysdp::bench
