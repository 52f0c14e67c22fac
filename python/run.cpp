#include "python/run.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>

#include "python/arrays.hpp"
#include "python/gil.hpp"

namespace krysdp::python {
namespace {

template <class Enum>
Enum named(nb::handle name, Enum last, const std::string& what) {
  std::string known;
  for (int k = 0; k <= static_cast<int>(last); ++k) {
    if (to_string(static_cast<Enum>(k)) == nb::str(name).c_str()) return static_cast<Enum>(k);
    known += (k > 0 ? ", " : "") + std::string(to_string(static_cast<Enum>(k)));
  }
  throw InvalidOptions("there is no " + what + " '" + nb::str(name).c_str() + "': choose from " + known);
}

}  // namespace

Options options_of(const nb::dict& given, nb::handle on_progress) {
  Options options{.interrupt = &Shutdown::stop};
  const auto take = [&](const char* name, auto& target) {
    if (given.contains(name) && !nb::try_cast(given[name], target))
      throw InvalidOptions(std::string(name) + " cannot be " + nb::repr(given[name]).c_str());
  };
  take("tolerance", options.tolerance);
  take("max_iterations", options.max_iterations);
  take("time_limit", options.time_limit);
  take("memory_limit", options.memory_limit);
  take("threads", options.threads);
  take("presolve", options.presolve);
  take("symmetry", options.symmetry);
  take("cutoff", options.cutoff);
  take("trace_bound", options.trace_bound);
  take("bound_dual", options.bound_dual);
  if (given.contains("method")) options.method = named(given["method"], Method::full_newton, "method");
  if (given.contains("newton")) options.newton = named(given["newton"], Newton::split, "Newton solve");
  if (given.contains("engine")) options.engine = named(given["engine"], EngineKind::dual_scaling, "engine");
  options.progress_interval = 0.1;
  options.on_progress = [on_progress](const Progress& news) {
    const nb::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    if (!on_progress.is_none())
      on_progress(news.decision, news.message, news.steps, news.error, news.seconds, news.safe_bound);
  };
  return options;
}

nb::tuple tuple_of(const Errors& errors) {
  const auto& e = errors.dimacs;
  return nb::make_tuple(errors.objective, errors.dual_objective,
                        nb::make_tuple(e[0], e[1], e[2], e[3], e[4], e[5]));
}

nb::tuple tuple_of(const Iteration& step) {
  return nb::make_tuple(step.number, to_string(step.engine), to_string(step.newton), step.krylov_steps,
                        step.primal_step, step.dual_step, step.seconds, tuple_of(step.errors),
                        step.safe_bound);
}

void attach(Options& options, const nb::object& on_iteration) {
  if (on_iteration.is_none()) return;
  options.on_iteration = [&on_iteration](const Iteration& step) {
    const nb::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    return nb::cast<bool>(on_iteration(tuple_of(step)));
  };
}

nb::dict fields_of(Result result) {
  nb::list iterations;
  nb::list warnings;
  nb::dict phases;
  for (const Iteration& step : result.iterations) iterations.append(tuple_of(step));
  for (const std::string& warning : result.warnings) warnings.append(warning);
  for (const auto& [name, seconds] : result.phases) phases[name.c_str()] = seconds;
  nb::dict fields;
  fields["point"] = point_to_python(std::move(result.compact));
  fields["errors"] = tuple_of(result.errors);
  fields["iterations"] = iterations;
  fields["status"] = to_string(result.status);
  fields["message"] = result.message;
  fields["engine"] = to_string(result.engine);
  fields["seconds"] = result.seconds;
  fields["splitting_steps"] = result.splitting_steps;
  fields["formed_schur_matrix"] = result.formed_schur_matrix;
  fields["estimated_slack"] = result.estimated_slack;
  fields["safe_bound"] = result.safe_bound;
  fields["phases"] = phases;
  fields["warnings"] = warnings;
  fields["symmetry"] = nb::none();
  if (const std::optional<Symmetry>& found = result.symmetry)
    fields["symmetry"] = nb::make_tuple(found->constraints_before, found->constraints_after,
                                        found->order_before, found->order_after);
  return fields;
}

}  // namespace krysdp::python
