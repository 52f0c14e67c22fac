#include "bench/programs/solver/csdp.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <iostream>
#include <map>

#include "bench/harness/command_line.hpp"
#include "bench/harness/process.hpp"
#include "core/io/formats.hpp"
#include "core/io/output_file.hpp"
#include "core/problem/measures.hpp"

namespace krysdp::bench {
namespace {

using Parameters = std::map<std::string, double>;

// The keys that steer CSDP's own steps are known, and have no effect.
Parameters read_parameters() {
  Parameters values{{"axtol", 1e-8},   {"atytol", 1e-8}, {"objtol", 1e-8},
                    {"printlevel", 1}, {"usexzgap", 1},  {"maxiter", NAN}};
  for (const char* key : {"pinftol", "dinftol", "minstepfrac", "maxstepfrac", "minstepp", "minstepd",
                          "tweakgap", "affine", "perturbobj", "fastmode"})
    values[key] = 0;
  for (const std::string& line : split(file_text("param.csdp"), '\n')) {
    const std::size_t equals = line.find('=');
    std::string key;
    for (const unsigned char c : line.substr(0, equals))
      key += std::isspace(c) != 0 ? "" : std::string(1, static_cast<char>(std::tolower(c)));
    if (key.empty() || std::isalnum(static_cast<unsigned char>(key[0])) == 0) continue;
    const double value = equals == std::string::npos ? NAN : std::strtod(line.c_str() + equals + 1, nullptr);
    if (values.contains(key) && std::isfinite(value) && (value > 0 || !key.ends_with("tol"))) {
      values[key] = value;
    } else {
      std::cout << "param.csdp: this line is ignored: " << line << '\n';
    }
  }
  return values;
}

// CSDP divides by 2-norms where the DIMACS errors divide by the largest entry.
struct CsdpErrors {
  double primal, dual, gap, product;

  CsdpErrors(const Problem& problem, const Errors& errors)
      : primal(errors.dimacs[0] * core::rhs_unit(problem) / (1 + linalg::norm(problem.rhs()))),
        dual(errors.dimacs[2] * core::cost_unit(problem) / (1 + core::matrix_norms(problem)[0])),
        gap(errors.dimacs[4]),
        product(errors.dimacs[5]) {}
};

// After a limit or a stall, the best point is tested against each of the three tolerances.
int csdp_code(const Problem& problem, const Result& result, const Parameters& parameters) {
  constexpr double kPartial = 1000;
  const int code = exit_code(result.status);
  if (code < 3 || result.status == Status::interrupted) return code;
  const CsdpErrors errors(problem, result.errors);
  const double excess = std::max(
      {std::max(errors.primal, result.errors.dimacs[1]) / parameters.at("axtol"),
       std::max(errors.dual, result.errors.dimacs[3]) / parameters.at("atytol"),
       std::abs(parameters.at("usexzgap") != 0 ? errors.product : errors.gap) / parameters.at("objtol")});
  if (!result.warnings.empty() || !(excess <= kPartial)) return code;
  return excess <= 1 ? 0 : 3;
}

std::string csdp_summary(const Problem& problem, const Result& result, int code) {
  std::string text;
  for (const std::string& warning : result.warnings) text += "krysdp: warning: " + warning + '\n';
  if (code == 1) {
    // The ray's S is computed from its y, so nothing is left between them.
    return text + fmt::format(
                      "Declaring primal infeasibility.\nSuccess: SDP is primal infeasible\n"
                      "Certificate of primal infeasibility: a'*y={:.5e}, ||A'(y)-Z||={:.5e}\n",
                      result.errors.dual_objective, 0.0);
  }
  if (code == 2) {
    const core::Vector products = core::traces(problem, result.compact.x);
    return text + fmt::format(
                      "Declaring dual infeasibility.\nSuccess: SDP is dual infeasible\n"
                      "Certificate of dual infeasibility: tr(CX)={:.5e}, ||A(X)||={:.5e}\n",
                      products[0], linalg::norm(core::View(products).subspan(1)));
  }
  if (code == 4) text += "Maximum iterations reached. \n";
  if (code == 7) text += "Lack of progress.  Giving up!\n";
  text += code == 0   ? "Success: SDP solved\n"
          : code == 3 ? "Partial Success: SDP solved with reduced accuracy\n"
                      : fmt::format("Failure: return code is {} \n", code);
  const CsdpErrors errors(problem, result.errors);
  return text + fmt::format(
                    "Primal objective value: {:.7e} \nDual objective value: {:.7e} \n"
                    "Relative primal infeasibility: {:.2e} \nRelative dual infeasibility: {:.2e} \n"
                    "Real Relative Gap: {:.2e} \nXZ Relative Gap: {:.2e} \nDIMACS error measures: {:.2e}\n",
                    result.errors.objective, result.errors.dual_objective, errors.primal, errors.dual,
                    errors.gap, errors.product, fmt::join(result.errors.dimacs, " "));
}

bool print_csdp_iteration(const Iteration& step) {
  std::cout << fmt::format("Iter: {:2} Ap: {:.2e} Pobj: {: .7e} Ad: {:.2e} Dobj: {: .7e} \n", step.number,
                           step.primal_step, step.errors.objective, step.dual_step,
                           step.errors.dual_objective)
            << std::flush;
  return true;
}

int solve_as_csdp(int count, const char* const* words) {
  const char* banner = "CSDP 6.2.0\nThis is krysdp " KRYSDP_VERSION ", with the interface of that version.\n";
  if (count < 2 || count > 4) {
    std::cout << banner << "Usage:\n\ncsdp <input problem> [<final solution>] [<initial solution>]\n";
    return kExitUsage;
  }
  const Parameters parameters = read_parameters();
  const bool prints = parameters.at("printlevel") >= 1;
  if (prints) std::cout << banner;
  if (count > 2) core::OutputFile::check(words[2]);
  const Problem problem = core::read_as_csdp(words[1]);
  std::optional<CompactSolution> start;
  try {
    if (count > 3) start = core::read_solution_as_csdp(words[3], problem);
  } catch (const ReadError& error) {
    std::cout << error.what() << '\n';
    return kExitStart;
  }
  Options options{
      .tolerance = std::min({parameters.at("axtol"), parameters.at("atytol"), parameters.at("objtol")}),
      .interrupt = &interrupted()};
  if (const double most = parameters.at("maxiter"); !std::isnan(most))
    options.max_iterations = static_cast<std::int64_t>(std::clamp(most, 0.0, 1e9));
  if (prints) {
    options.on_iteration = print_csdp_iteration;
    // Presolve comes before any starting point, so the first line shows the given one, or the origin.
    print_csdp_iteration({.errors = start ? measure_compact_errors(problem, *start) : Errors{}});
  }
  catch_interrupts();
  const Result result = solve_compact(problem, options, start ? &*start : nullptr);
  const int code = csdp_code(problem, result, parameters);
  if (prints) std::cout << csdp_summary(problem, result, code) << std::flush;
  if (count > 2) core::write_solution_as_csdp(words[2], problem, result.compact);
  return code;
}

}  // namespace

int run_as_csdp(int count, const char* const* words) {
  std::cerr.rdbuf(std::cout.rdbuf());
  return report_failures("csdp", [&] { return solve_as_csdp(count, words); });
}

}  // namespace krysdp::bench
