// The krysdp program.
#include <csignal>
#include <iostream>

#include "bench/common/command_line.hpp"
#include "bench/common/process.hpp"
#include "bench/solver/arguments.hpp"
#include "bench/solver/report.hpp"
#include "core/io/output_file.hpp"
#include "core/run/watch.hpp"
#include "krysdp/krysdp.hpp"

namespace krysdp::bench {
namespace {

// A failure to write one of the two files does not cost the other.
int write_outputs(const Arguments& arguments, const Problem& problem, const Result& result) {
  const int code = report_failures("krysdp", [&] {
    if (arguments.solution && *arguments.solution != "/dev/null") {
      write_solution(*arguments.solution, problem, result.solution);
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
  std::optional<Solution> start;
  try {
    if (arguments.start) start = read_solution(*arguments.start, problem, reading);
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
  const Result result = start ? solve(problem, options, *start) : solve(problem, options);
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
