#include "bench/programs/solver/report.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <cstdio>
#include <nlohmann/json.hpp>

#include "bench/harness/process.hpp"
#include "core/base/memory.hpp"

namespace krysdp::bench {
namespace {

constexpr int kFormatVersion = 1;

using Json = nlohmann::ordered_json;

Json certified(const Outcome& outcome) {
  if (!outcome.bounds) return {};
  const auto or_null = [](const std::optional<std::string>& text) {
    return text && !text->empty() ? Json(*text) : Json();
  };
  return {{"lower", or_null(outcome.bounds->lower)},
          {"upper", or_null(outcome.bounds->upper)},
          {"reason", or_null(outcome.bounds->reason)},
          {"infeasibility", outcome.infeasibility ? Json(to_string(*outcome.infeasibility)) : Json()},
          {"seconds", outcome.bounds_seconds}};
}

Json precise(const Arguments& arguments, const PreciseResult& answer) {
  if (!arguments.digits) return {};
  return {{"digits", *arguments.digits},
          {"objective", answer.objective},
          {"dual_objective", answer.dual_objective}};
}

// A closed or full standard output must not cost the user the solution.
void show(const std::string& text) {
  std::fputs(text.c_str(), stdout);
  std::fflush(stdout);
}

}  // namespace

void print_header(const Arguments& arguments, const Problem& problem) {
  std::int64_t order = 0;
  for (const BlockShape& block : problem.blocks()) order += block.order;
  std::size_t nonzeros = problem.entries().size();
  for (const Frame& frame : problem.frames()) nonzeros += frame.entries.size();
  show(fmt::format(
      "krysdp {}: {}\nconstraints {}, blocks {}, total order {}, nonzeros {}; method {}, newton {}\n\n",
      KRYSDP_VERSION, arguments.problem, problem.rhs().size(), problem.blocks().size(), order, nonzeros,
      to_string(arguments.options.method), to_string(arguments.options.newton)));
  show("iter       objective  dual objective  primal    dual     gap   steps   newton krylov  seconds\n");
}

void print_iteration(const Iteration& iteration) {
  if (iteration.engine == EngineKind::splitting)
    return;  // they are many, and the progress lines tell of them
  const auto& [objective, dual_objective, dimacs] = iteration.errors;
  show(fmt::format("{:4} {:15.8e} {:15.8e} {:7.1e} {:7.1e} {:7.1e} {:4.2f} {:4.2f} {:>6} {:6} {:8.3f}\n",
                   iteration.number, objective, dual_objective, dimacs[0], std::max(dimacs[2], dimacs[3]),
                   dimacs[5], iteration.primal_step, iteration.dual_step, to_string(iteration.newton),
                   iteration.krylov_steps, iteration.seconds));
}

void print_progress(const Progress& progress) {
  if (progress.decision) return show(fmt::format("     {:.1f} s: {}\n", progress.seconds, progress.message));
  std::string text = fmt::format("     {:.1f} s: in {}", progress.seconds, progress.message);
  if (progress.steps > 0) {
    text += fmt::format(", after step {} of {} at an error of {:.1e}", progress.steps,
                        to_string(progress.engine), progress.error);
  }
  if (progress.safe_bound) text += fmt::format(", with a safe bound of {:.8e}", *progress.safe_bound);
  show(text + '\n');
}

void print_summary(const Outcome& outcome) {
  const Result& result = outcome.answer.rounded;
  const auto longest = [](const std::string& text, double value) {
    return text.empty() ? fmt::format("{:.10e}", value) : text;
  };
  std::int64_t steps = 0;
  for (const Iteration& iteration : result.iterations) steps += iteration.krylov_steps;
  show(fmt::format("\nstatus:         {} ({})\nobjective:      {}\ndual objective: {}\n",
                   to_string(result.status), result.message,
                   longest(outcome.answer.objective, result.errors.objective),
                   longest(outcome.answer.dual_objective, result.errors.dual_objective)));
  if (outcome.infeasibility) {
    show(fmt::format("proved:         {}\n", to_string(*outcome.infeasibility)));
  } else if (const std::optional<Bounds>& bounds = outcome.bounds) {
    show(fmt::format("proved lower:   {}\nproved upper:   {}\n", bounds->lower.value_or("none"),
                     bounds->upper.value_or("none")));
    if (!bounds->reason.empty()) show("                " + bounds->reason + '\n');
  }
  if (result.safe_bound) show(fmt::format("safe bound:     {:.10e}\n", *result.safe_bound));
  show(fmt::format("DIMACS errors:  {:.2e}\n", fmt::join(result.errors.dimacs, " ")));
  if (result.estimated_slack)
    show("                the least eigenvalue of S is a Lanczos estimate, not proved by a factor\n");
  show(fmt::format("work:           {} iterations, {} Krylov steps, {} splitting steps, {:.3f} s, {}\n",
                   result.iterations.size(), steps, result.splitting_steps, result.seconds,
                   core::format_bytes(peak_memory("self"))));
  std::vector<std::string> phases;
  phases.reserve(result.phases.size());
  for (const auto& [name, seconds] : result.phases) phases.push_back(fmt::format("{} {:.3f}", name, seconds));
  show(fmt::format("seconds:        {}\n", fmt::join(phases, ", ")));
  show(fmt::format("answered by:    {}; the largest dense matrix over the constraints had order {}\n",
                   to_string(result.engine), result.largest_dense_order));
  for (const std::string& warning : result.warnings) show("warning:        " + warning + '\n');
}

std::string json_report(const Arguments& arguments, const Outcome& outcome) {
  const Result& result = outcome.answer.rounded;
  Json iterations = Json::array();
  for (const Iteration& iteration : result.iterations) {
    iterations.push_back({{"newton", to_string(iteration.newton)},
                          {"gap", iteration.gap},
                          {"eta", iteration.eta},
                          {"residual", iteration.residual},
                          {"centring_error", iteration.centring_error},
                          {"krylov_steps", iteration.krylov_steps},
                          {"seconds", iteration.seconds},
                          {"primal_step", iteration.primal_step},
                          {"dual_step", iteration.dual_step},
                          {"error", iteration.errors.worst()},
                          {"engine", to_string(iteration.engine)}});
  }
  Json phases = Json::object();
  for (const auto& [name, seconds] : result.phases) phases[name] = seconds;
  Json symmetry;
  if (const std::optional<Symmetry>& found = result.symmetry) {
    symmetry = {{"constraints_before", found->constraints_before},
                {"constraints_after", found->constraints_after},
                {"order_before", found->order_before},
                {"order_after", found->order_after}};
  }
  const Json report{
      {"format_version", kFormatVersion},
      {"problem", arguments.problem},
      {"method", to_string(arguments.options.method)},
      {"tolerance", arguments.digits ? std::pow(10.0, -*arguments.digits) : arguments.options.tolerance},
      {"status", to_string(result.status)},
      {"message", result.message},
      {"objective", result.errors.objective},
      {"dual_objective", result.errors.dual_objective},
      {"dimacs", result.errors.dimacs},
      {"precise", precise(arguments, outcome.answer)},
      {"certified", certified(outcome)},
      {"safe_bound", result.safe_bound ? Json(*result.safe_bound) : Json()},
      {"blas", blas_description()},
      {"estimated_slack", result.estimated_slack},
      {"seconds", result.seconds},
      {"peak_memory_bytes", std::llround(peak_memory("self"))},
      {"formed_schur_matrix", result.formed_schur_matrix},
      {"splitting_steps", result.splitting_steps},
      {"engine", to_string(result.engine)},
      {"largest_dense_order", result.largest_dense_order},
      {"symmetry", symmetry},
      {"phases", phases},
      {"warnings", result.warnings},
      {"iterations", iterations}};
  return report.dump(1, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace krysdp::bench
