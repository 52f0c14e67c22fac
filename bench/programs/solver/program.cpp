#include "bench/programs/solver/program.hpp"

#include <iostream>

#include "bench/harness/command_line.hpp"
#include "bench/harness/process.hpp"
#include "bench/harness/trial.hpp"
#include "bench/programs/solver/arguments.hpp"
#include "bench/programs/solver/report.hpp"
#include "core/base/memory.hpp"
#include "core/io/formats.hpp"
#include "core/io/origin.hpp"
#include "core/io/output_file.hpp"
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
int write_outputs(const Arguments& arguments, const Problem& problem, const Outcome& outcome) {
  const Result& result = outcome.answer.rounded;
  const int code = report_failures("krysdp", [&] {
    if (wants_solution(arguments) && arguments.digits) {
      write_precise_solution(*arguments.solution, problem, outcome.answer.solution);
    } else if (wants_solution(arguments)) {
      write_compact_solution(*arguments.solution, problem, result.compact, format_of(arguments, problem));
    }
    return exit_code(result.status);
  });
  if (arguments.json) write_text(*arguments.json, json_report(arguments, outcome));
  return code;
}

// With what is left of the time limit.
Options options_at(const Arguments& arguments, const core::Stopwatch& clock) {
  Options options = arguments.options;
  options.interrupt = &interrupted();
  if (options.time_limit && *options.time_limit > 0)
    options.time_limit = std::max(0.0, *options.time_limit - clock.seconds());
  if (!arguments.quiet) options.on_progress = print_progress;
  return options;
}

// The checker reads an SDPA file, so any other problem is written as one beside the certificate.
void write_certificate(const Arguments& arguments, const Certificate& certificate) {
  const std::string& path = arguments.certificate.value();
  write_text(path, certificate.text);
  const bool is_sdpa = arguments.problem.ends_with(".dat-s") || arguments.problem.ends_with(".dat-s.gz");
  if (!is_sdpa || arguments.duplicates != Duplicates::refuse)
    write_text(path + ".dat-s", certificate.problem);
}

std::optional<Certificate> add_bounds(const Arguments& arguments, const PreciseProblem& problem,
                                      const core::Stopwatch& clock, Outcome& outcome) {
  const double began = clock.seconds();
  const Options options = options_at(arguments, clock);
  const Status status = outcome.answer.rounded.status;
  const CompactSolution& point = outcome.answer.rounded.compact;
  std::optional<Certificate> certificate;
  try {
    if (arguments.certificate || core::is_infeasible(status)) {
      certificate = make_certificate(
          problem, status, arguments.digits ? outcome.answer.solution : to_precise(problem.rounded(), point),
          options);
      outcome.bounds = certificate->bounds;
      outcome.infeasibility = certificate->infeasibility;
    } else {
      outcome.bounds = arguments.digits ? certify_precisely(problem, outcome.answer.solution, options)
                                        : certify(problem, point, options);
    }
  } catch (const std::exception& error) {  // the answer is still to be written
    outcome.bounds = {{}, {}, error.what()};
  }
  outcome.bounds_seconds = clock.seconds() - began;
  return certificate;
}

int solve_files(const Arguments& arguments, core::FactorHome& home) {
  const core::Stopwatch clock;
  for (const auto& output : {arguments.solution, arguments.json, arguments.certificate}) {
    if (output) core::OutputFile::check(*output);
  }
  const ReadOptions reading{
      arguments.duplicates, arguments.options.memory_limit,
      [](const std::string& text) { std::cerr << "krysdp: warning: " << text << '\n'; }};
  try_hdf5(arguments.problem, [&] { read_problem(arguments.problem, reading); });
  const PreciseProblem exact = arguments.digits || arguments.certify
                                   ? read_precise_problem(arguments.problem, reading)
                                   : PreciseProblem(read_problem(arguments.problem, reading));
  const Problem& problem = exact.rounded();
  const SolutionFormat format = format_of(arguments, problem);
  if (wants_solution(arguments) && format == SolutionFormat::mat) core::require_room_for_variables(problem);
  if (const double bytes = core::solution_bytes(problem);
      bytes > core::kHugeSolution && wants_solution(arguments) && format != SolutionFormat::compact) {
    reading.on_warning("in this layout the solution file may take " + core::format_bytes(bytes) +
                       "; with --solution-format compact, a wide block is written as a factor");
  }
  std::optional<CompactSolution> start;
  std::optional<PreciseSolution> precise_start;
  try {
    if (arguments.start)
      try_hdf5(*arguments.start, [&] { read_compact_solution(*arguments.start, problem, reading); });
    if (arguments.start && arguments.digits)
      precise_start = read_precise_solution(*arguments.start, problem, reading);
    if (arguments.start && !arguments.digits)
      start = read_compact_solution(*arguments.start, problem, reading);
  } catch (const ReadError& error) {
    std::cerr << "krysdp: " << error.what() << '\n';
    return kExitStart;
  }

  Options options = options_at(arguments, clock);
  catch_interrupts();  // until here there was no point to save
  if (!arguments.quiet) {
    print_header(arguments, problem);
    options.on_iteration = [](const Iteration& iteration) {
      print_iteration(iteration);
      return true;
    };
  }
  Outcome outcome{
      arguments.digits
          ? solve_precisely(exact, *arguments.digits, options, precise_start ? &*precise_start : nullptr)
          : PreciseResult{core::solve_at(home, problem, options, start), {}, {}, {}}};
  const std::optional<Certificate> certificate =
      arguments.certify ? add_bounds(arguments, exact, clock, outcome) : std::nullopt;
  if (!arguments.quiet) print_summary(outcome);
  for (const std::string& warning : outcome.answer.rounded.warnings) {
    if (arguments.quiet) reading.on_warning(warning);
  }
  const int code = write_outputs(arguments, problem, outcome);
  if (arguments.certificate && !certificate)
    throw WriteError("there is no certificate: " + outcome.bounds.value().reason);
  if (arguments.certificate) write_certificate(arguments, certificate.value());
  return code;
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
