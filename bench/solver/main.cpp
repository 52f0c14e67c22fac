// The krysdp program.
#include <csignal>
#include <iostream>

#include "bench/common/command_line.hpp"
#include "bench/common/process.hpp"
#include "bench/solver/arguments.hpp"
#include "bench/solver/report.hpp"
#include "core/io/output_file.hpp"
#include "core/problem/validation.hpp"
#include "core/run/memory.hpp"
#include "core/run/watch.hpp"
#include "krysdp/krysdp.hpp"

namespace krysdp::bench {
namespace {

bool wants_solution(const Arguments& arguments) {
  return arguments.solution && *arguments.solution != "/dev/null";
}

// A failure to write one of the two files does not cost the other.
int write_outputs(const Arguments& arguments, const Problem& problem, const Result& result) {
  const int code = report_failures("krysdp", [&] {
    if (wants_solution(arguments)) {
      write_compact_solution(*arguments.solution, problem, result.compact, arguments.format);
    }
    return exit_code(result.status);
  });
  if (arguments.json) write_text(*arguments.json, json_report(arguments, result));
  return code;
}

int run(const Arguments& arguments) {
  const core::Stopwatch clock;
  for (const auto& output : {arguments.solution, arguments.json}) {
    if (output) core::OutputFile::check(*output);
  }
  const ReadOptions reading{
      arguments.duplicates, arguments.options.memory_limit,
      [](const std::string& text) { std::cerr << "krysdp: warning: " << text << '\n'; }};
  const Problem problem = read_problem(arguments.problem, reading);
  if (const double bytes = core::solution_bytes(problem);
      bytes > core::kHugeSolution && wants_solution(arguments) && arguments.format == SolutionFormat::csdp) {
    reading.on_warning("in the layout of CSDP the solution file may take " + core::format_bytes(bytes) +
                       "; with --solution-format compact, a wide block is written as a factor");
  }
  std::optional<CompactSolution> start;
  try {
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
  const Result result = solve_compact(problem, options, start ? &*start : nullptr);
  if (!arguments.quiet) print_summary(result);
  for (const std::string& warning : result.warnings) {
    if (arguments.quiet) reading.on_warning(warning);
  }
  return write_outputs(arguments, problem, result);
}

}  // namespace
}  // namespace krysdp::bench

int main(int argc, char** argv) {
  // A closed pipe or a file-size limit then shows as a failed write.
  for (const int number : {SIGPIPE, SIGXFSZ}) std::signal(number, SIG_IGN);
  return krysdp::bench::report_failures("krysdp", [&] {
    const auto arguments = krysdp::bench::parse_arguments(argc, argv);
    return arguments ? krysdp::bench::run(*arguments) : 0;
  });
}
