// The krysdp program.
#include <atomic>
#include <csignal>
#include <iostream>

#include "bench/common/command_line.hpp"
#include "bench/solver/arguments.hpp"
#include "bench/solver/report.hpp"
#include "core/io/output_file.hpp"
#include "core/main_loop.hpp"
#include "krysdp/krysdp.hpp"

namespace krysdp::bench {
namespace {

std::atomic<bool> interrupted = false;

// Before the solve there is no point to save, so these signals keep their usual effect until then.
void catch_interrupts() {
  for (const int number : {SIGINT, SIGTERM}) std::signal(number, [](int) { interrupted = true; });
}

int exit_code(Status status) {
  constexpr std::array kCodes{0, 1, 2, 3, 4, 7, 8, 10, 10};  // CSDP's, in the order of Status
  return kCodes.at(static_cast<std::size_t>(status));
}

int complain(const std::exception& error, int code) {
  std::cerr << "krysdp: " << error.what() << (code == kExitUsage ? " (see krysdp --help)\n" : "\n");
  return code;
}

// A failure to write one of the two files does not cost the other.
int write_outputs(const Arguments& arguments, const Problem& problem, const Result& result) {
  int code = exit_code(result.status);
  try {
    if (arguments.solution && *arguments.solution != "/dev/null") {
      write_solution(*arguments.solution, problem, result.solution);
    }
  } catch (const Error& error) {
    code = complain(error, kExitOutput);
  }
  if (arguments.json) {
    core::OutputFile file(*arguments.json);
    file.write(json_report(arguments, result));
    file.commit();
  }
  return code;
}

int run(const Arguments& arguments) {
  const core::Stopwatch clock;
  for (const auto& output : {arguments.solution, arguments.json}) {
    if (output) core::OutputFile::check(*output);
  }
  const ReadOptions reading{arguments.duplicates, arguments.options.memory_limit,
                            [](const std::string& text) { std::cerr << "krysdp: warning: " << text << '\n'; }};
  const Problem problem = read_problem(arguments.problem, reading);
  std::optional<Solution> start;
  try {
    if (arguments.start) start = read_solution(*arguments.start, problem, reading);
  } catch (const ReadError& error) {
    return complain(error, kExitStart);
  }

  Options options = arguments.options;
  options.interrupt = &interrupted;
  if (options.time_limit && *options.time_limit > 0) {
    options.time_limit = std::max(0.0, *options.time_limit - clock.seconds());
  }
  catch_interrupts();
  if (!arguments.quiet) {
    print_header(arguments, problem);
    options.on_iteration = [](const Iteration& iteration) {
      print_iteration(iteration);
      return true;
    };
  }
  const Result result = start ? solve(problem, options, *start) : solve(problem, options);
  if (!arguments.quiet) print_summary(result);
  return write_outputs(arguments, problem, result);
}

int guarded_main(int count, const char* const* words) {
  // A closed pipe or a file-size limit then shows as a failed write.
  for (const int number : {SIGPIPE, SIGXFSZ}) std::signal(number, SIG_IGN);
  try {
    const std::optional<Arguments> arguments = parse_arguments(count, words);
    return arguments ? run(*arguments) : 0;
  } catch (const UsageError& error) {
    return complain(error, kExitUsage);
  } catch (const InvalidOptions& error) {
    return complain(error, kExitUsage);
  } catch (const ReadError& error) {
    return complain(error, kExitProblem);
  } catch (const WriteError& error) {
    return complain(error, kExitOutput);
  } catch (const OutOfMemory& error) {
    return complain(error, kExitMemory);
  } catch (const std::bad_alloc&) {
    return complain(OutOfMemory("not enough memory"), kExitMemory);
  } catch (const std::exception& error) {
    return complain(error, exit_code(Status::numerical_failure));
  }
}

}  // namespace
}  // namespace krysdp::bench

int main(int argc, char** argv) { return krysdp::bench::guarded_main(argc, argv); }
