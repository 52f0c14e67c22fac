#include "bench/programs/solver/arguments.hpp"

#include <fmt/format.h>

#include <boost/program_options.hpp>
#include <filesystem>
#include <iostream>

#include "bench/harness/command_line.hpp"

namespace krysdp::bench {
namespace {

namespace po = boost::program_options;

constexpr double kGibibyte = 1 << 30;

constexpr const char* kUsage = R"(usage: krysdp PROBLEM [SOLUTION [START]] [options]

Solves a semidefinite program: maximise F0.X subject to Fi.X = ci, X positive semidefinite,
which may also have free variables, Hermitian blocks, and second-order, exponential and power cones.
PROBLEM is an SDPA, SDPLR, CBF or MAT file, plain or gzipped; - is standard input.
SOLUTION is written at the end. START is such a file, to go on from.
)";

constexpr const char* kExitCodes =
    R"(Exit codes: 0 optimal, 1 primal infeasible, 2 dual infeasible, 3 near optimal,
4 iteration limit, 7 stalled, 8 numerical failure, 10 time limit or interrupted, 11 cutoff,
200 wrong arguments, 201 unreadable problem, 202 unreadable start, 204 unwritable output,
205 not enough memory.
)";

po::typed_value<double>* number(double& target) {
  return po::value(&target)->default_value(target, fmt::format("{}", target))->value_name("X");
}

template <class Value>
po::typed_value<Value>* optional(std::optional<Value>& target, const char* name) {
  return po::value<Value>()->notifier([&target](const Value& value) { target = value; })->value_name(name);
}

template <class Enum>
po::typed_value<std::string>* named(Enum& target, Enum (*parse)(const std::string&),
                                    std::string_view initial) {
  return po::value<std::string>()
      ->default_value(std::string(initial))
      ->value_name("NAME")
      ->notifier([&target, parse](const std::string& name) { target = parse(name); });
}

Duplicates parse_duplicates(const std::string& name) {
  if (name == "refuse") return Duplicates::refuse;
  if (name == "sum") return Duplicates::sum;
  if (name == "last") return Duplicates::last;
  throw UsageError("--duplicates must be refuse, sum or last, not '" + name + "'");
}

EngineKind parse_engine(const std::string& name) {
  for (const EngineKind engine :
       {EngineKind::path_following, EngineKind::splitting, EngineKind::factored, EngineKind::dual_scaling}) {
    if (to_string(engine) == name) return engine;
  }
  throw UsageError("--engine must be path_following, splitting, factored or dual_scaling, not '" + name +
                   "'");
}

SolutionFormat parse_format(const std::string& name) {
  if (name == "csdp") return SolutionFormat::csdp;
  if (name == "compact") return SolutionFormat::compact;
  if (name == "cbf") return SolutionFormat::cbf;
  if (name == "mat") return SolutionFormat::mat;
  throw UsageError("--solution-format must be csdp, compact, cbf or mat, not '" + name + "'");
}

po::options_description describe(Arguments& arguments) {
  Options& options = arguments.options;
  po::options_description described("Options", 100);
  auto add = described.add_options();
  add("method", named(options.method, parse_method, to_string(options.method)),
      "predictor-corrector, kmm, ip-pmm, full-nt or full-newton");
  add("newton", named(options.newton, parse_newton, to_string(options.newton)),
      "exact forms and factors the Schur matrix; pcg, cr and split never form it; inexact picks among those "
      "three; auto picks among all");
  add("engine", po::value<std::string>()->value_name("NAME")->notifier([&options](const std::string& name) {
    options.engine = parse_engine(name);
  }),
      "the only engine that may run: path_following, splitting, factored or dual_scaling");
  add("tolerance", number(options.tolerance), "bound on the largest DIMACS error");
  add("digits", optional(arguments.digits, "N"),
      "go on in more precision, until the errors on the data as written are within 1e-N");
  add("certify", po::bool_switch(&arguments.certify), "prove a lower and an upper bound on the optimum");
  add("certificate", optional(arguments.certificate, "FILE"), "also write the proof, for krysdp-check");
  add("cutoff", optional(options.cutoff, "VALUE"),
      "stop once a safe bound shows that the optimum is no better");
  add("trace-bound", optional(options.trace_bound, "T"),
      "an optimal X has at most this trace: for the safe bound");
  add("max-iterations", optional(options.max_iterations, "N"), "default: the method's own limit");
  add("time-limit", optional(options.time_limit, "SECONDS"), "stop then, and write the best point");
  add("memory-limit", optional(options.memory_limit, "GIB"), "default: what the machine allows");
  add("threads", po::value(&options.threads)->value_name("N"), "default: the cores that are free");
  add("solution-format",
      po::value<std::string>()->value_name("NAME")->notifier(
          [&arguments](const std::string& name) { arguments.format = parse_format(name); }),
      "mat (the default for a SOLUTION named *.mat), cbf (for a CBF problem), csdp (otherwise), or compact, "
      "which "
      "writes a wide block of X as a factor; START may have any of them");
  add("json", optional(arguments.json, "FILE"), "write a report");
  add("quiet", po::bool_switch(&arguments.quiet), "print only warnings and errors");
  add("duplicates", named(arguments.duplicates, parse_duplicates, "refuse"),
      "entries given twice: refuse, sum or last");
  add("no-presolve", po::bool_switch()->notifier([&options](bool off) { options.presolve = !off; }),
      "keep blocks and constraints as they are");
  add("no-symmetry", po::bool_switch()->notifier([&options](bool off) { options.symmetry = !off; }),
      "do not reduce the problem by its symmetry");
  add("adaptive-theta", po::bool_switch(&options.adaptive_theta),
      "full-nt, full-newton: the largest theta that keeps the proximity bound");
  add("kmm-sigma", number(options.kmm.sigma), "kmm: centring");
  add("kmm-eta", number(options.kmm.eta), "kmm: forcing term of the accuracy rule");
  add("kmm-beta", number(options.kmm.beta), "kmm: required decrease of the gap");
  add("kmm-gamma", number(options.kmm.gamma), "kmm: width of the neighbourhood");
  add("kmm-rho", number(options.kmm.rho), "kmm: size of the start");
  return described;
}

void refuse_overwriting(const std::optional<std::string>& output, const std::optional<std::string>& other) {
  if (!output || !other) return;
  std::error_code error;
  const bool same = *output == *other || std::filesystem::equivalent(*output, *other, error);
  const bool device = std::filesystem::is_other(*output, error);
  if (same && !device) throw UsageError("writing " + *output + " would overwrite " + *other);
}

}  // namespace

std::optional<Arguments> parse_arguments(int count, const char* const* words) {
  Arguments arguments;
  bool version = false;
  bool help = false;
  po::options_description described = describe(arguments);
  described.add_options()("version", po::bool_switch(&version), "print the version");
  described.add_options()("help,h", po::bool_switch(&help), "print this help");
  const std::vector<std::string> files = parse_command_line(count, words, described);
  if (help) std::cout << kUsage << '\n' << described << '\n' << kExitCodes;
  if (version) std::cout << "krysdp " << KRYSDP_VERSION << "\nBLAS: " << blas_description() << '\n';
  if (help || version) return std::nullopt;
  if (files.empty() || files.size() > 3) throw UsageError("expected PROBLEM [SOLUTION [START]]");
  arguments.problem = files[0];
  if (files.size() > 1) arguments.solution = files[1];
  if (files.size() > 2) arguments.start = files[2];
  if (auto& limit = arguments.options.memory_limit) {
    if (!(*limit > 0)) throw UsageError("the memory limit must be positive");
    *limit *= kGibibyte;
  }
  if (arguments.digits && arguments.format.value_or(arguments.solution.value_or("").ends_with(".mat")
                                                        ? SolutionFormat::mat
                                                        : SolutionFormat::csdp) != SolutionFormat::csdp)
    throw UsageError("with --digits, the solution has the layout csdp");
  refuse_overwriting(arguments.solution, arguments.problem);
  for (const auto& other : {std::optional(arguments.problem), arguments.solution, arguments.start}) {
    refuse_overwriting(arguments.json, other);
    refuse_overwriting(arguments.certificate, other);
    if (arguments.certificate && other != arguments.problem)
      refuse_overwriting(*arguments.certificate + ".dat-s", other);
  }
  refuse_overwriting(arguments.certificate, arguments.json);
  arguments.certify |= arguments.certificate.has_value();
  return arguments;
}

}  // namespace krysdp::bench
