// The private module krysdp._core. The package around it holds the documented interface.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <omp.h>
#include <pthread.h>

#include "core/base/memory.hpp"
#include "core/origin/origin.hpp"
#include "core/problem/block_matrix.hpp"
#include "core/problem/validation.hpp"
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

Options options_of(const nb::dict& given) {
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
  if (given.contains("method")) options.method = named(given["method"], Method::full_newton, "method");
  if (given.contains("newton")) options.newton = named(given["newton"], Newton::split, "Newton solve");
  return options;
}

nb::tuple tuple_of(const Errors& errors) {
  const auto& e = errors.dimacs;
  return nb::make_tuple(errors.objective, errors.dual_objective,
                        nb::make_tuple(e[0], e[1], e[2], e[3], e[4], e[5]));
}

nb::tuple tuple_of(const Iteration& step) {
  return nb::make_tuple(step.number, to_string(step.engine), to_string(step.newton), step.krylov_steps,
                        step.primal_step, step.dual_step, step.seconds, tuple_of(step.errors));
}

// Python's signal handlers run in the callbacks, and what they raise unwinds the solve.
void attach(Options& options, const nb::object& on_iteration, const nb::object& on_progress) {
  options.progress_interval = 0.1;
  options.on_progress = [&on_progress](const Progress& news) {
    const nb::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    if (!on_progress.is_none())
      on_progress(news.decision, news.message, news.steps, news.error, news.seconds);
  };
  if (on_iteration.is_none()) return;
  options.on_iteration = [&on_iteration](const Iteration& step) {
    const nb::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    return nb::cast<bool>(on_iteration(tuple_of(step)));
  };
}

nb::dict solve_for_python(const Problem& problem, const nb::dict& given,
                          const std::optional<nb::tuple>& start, bool dense, const nb::object& on_iteration,
                          const nb::object& on_progress) {
  Options options = options_of(given);
  attach(options, on_iteration, on_progress);
  const std::optional<CompactSolution> first =
      start ? std::optional(point_from_python(*start)) : std::nullopt;
  Result result = without_gil([&] {
    if (dense && (options.memory_limit || core::solution_bytes(problem) > 1e6)) {
      core::require_memory(core::solution_bytes(problem), core::memory_allowed(options.memory_limit),
                           "a dense solution", "compact=True needs none");
    }
    Result found = solve_compact(problem, options, first ? &*first : nullptr);
    for (std::size_t b = 0; dense && b < problem.blocks().size(); ++b) {
      for (BlockMatrix* block : {&found.compact.x[b], &found.compact.s[b]})
        *block = core::to_dense(problem.blocks()[b], std::move(*block));
    }
    return found;
  });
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
  fields["phases"] = phases;
  fields["warnings"] = warnings;
  fields["symmetry"] = nb::none();
  if (const std::optional<Symmetry>& found = result.symmetry)
    fields["symmetry"] = nb::make_tuple(found->constraints_before, found->constraints_after,
                                        found->order_before, found->order_after);
  return fields;
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  const auto raise = [](const char* name, const std::exception& error) {
    // A message may quote a file's name or bytes, which need not be UTF-8.
    const nb::object text = nb::bytes(error.what()).attr("decode")("utf-8", "replace");
    PyErr_SetObject(nb::module_::import_("krysdp._errors").attr(name).ptr(), text.ptr());
  };
  try {
    std::rethrow_exception(thrown);
  } catch (const InvalidData& error) {
    raise("InvalidData", error);
  } catch (const InvalidOptions& error) {
    raise("InvalidOptions", error);
  } catch (const ReadError& error) {
    raise("ReadError", error);
  } catch (const WriteError& error) {
    raise("WriteError", error);
  } catch (const OutOfMemory& error) {
    raise("OutOfMemory", error);
  } catch (const Error& error) {
    raise("Error", error);
  }
}

std::string path_of(const nb::bytes& path) {
  return {path.c_str(), path.size()};
}

void define_problem(nb::module_& module) {
  nb::class_<Problem>(module, "Problem")
      .def("blocks", blocks_of)
      .def("rhs", [](const Problem& problem) { return array_of(problem.rhs()); })
      .def("rows", rows_of)
      .def("constant", &Problem::constant)
      .def("has_file_variables",
           [](const Problem& problem) { return core::ProblemAccess::origin(problem) != nullptr; });
  using namespace nb::literals;
  module.def(
      "problem_from_rows",
      [](const Indices& kinds, const Indices& orders, const Numbers& exponents, const Numbers& rhs,
         const Rows& rows, const std::optional<Rows>& quadratic, double constant) {
        return without_gil(
            [&] { return problem_from_rows(kinds, orders, exponents, rhs, rows, quadratic, constant); });
      },
      "kinds"_a, "orders"_a, "exponents"_a, "rhs"_a, "rows"_a, "quadratic"_a.none(), "constant"_a);
  module.def("measure_errors", [](const Problem& problem, const nb::tuple& point) {
    return tuple_of(
        without_gil([&, own = point_from_python(point)] { return measure_compact_errors(problem, own); }));
  });
  module.def("file_variables", [](const Problem& problem, const nb::tuple& point) {
    if (const core::Origin* origin = core::ProblemAccess::origin(problem);
        origin != nullptr && origin->complex) {
      const auto [x, y] = complex_file_variables(problem, point_from_python(point));
      const auto pairs = [](const std::vector<std::complex<double>>& values) {
        const auto* first = reinterpret_cast<const double*>(values.data());
        return array_of({first, first + 2 * values.size()}).attr("view")("complex128");
      };
      return nb::make_tuple(pairs(x), pairs(y));
    }
    FileVariables variables = file_variables(problem, point_from_python(point));
    return nb::make_tuple(array_of(std::move(variables.x)), array_of(std::move(variables.y)));
  });
}

void define_files(nb::module_& module) {
  module.def("read_problem", [](const nb::bytes& path, int duplicates) {
    std::vector<std::string> seen;
    const ReadOptions options{
        static_cast<Duplicates>(duplicates), {}, [&](const std::string& text) { seen.push_back(text); }};
    Problem problem = without_gil([&, name = path_of(path)] { return read_problem(name, options); });
    nb::list warnings;
    for (const std::string& text : seen) warnings.append(nb::bytes(text.c_str()));
    return nb::make_tuple(std::move(problem), warnings);
  });
  module.def("write_problem", [](const nb::bytes& path, const Problem& problem) {
    without_gil([&, name = path_of(path)] { write_problem(name, problem); });
  });
  module.def("read_solution", [](const nb::bytes& path, const Problem& problem, bool dense) {
    return point_to_python(without_gil([&, name = path_of(path)] {
      return dense ? core::compact(read_solution(name, problem)) : read_compact_solution(name, problem);
    }));
  });
  module.def("write_solution",
             [](const nb::bytes& path, const Problem& problem, const nb::tuple& point, int format) {
               without_gil([&, name = path_of(path), own = point_from_python(point)] {
                 write_compact_solution(name, problem, own, static_cast<SolutionFormat>(format));
               });
             });
}

}  // namespace
}  // namespace krysdp::python

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace krysdp::python;
  using namespace nb::literals;
  nb::set_leak_warnings(false);  // a daemon thread still holds its problem at exit
  // The child of a fork would wait for ever for OpenMP's threads, which it does not inherit.
  pthread_atfork([] { omp_pause_resource_all(omp_pause_hard); }, nullptr, [] { Shutdown::working = 0; });
  nb::module_::import_("atexit").attr("register")(nb::cpp_function(Shutdown::finish_work));
  nb::register_exception_translator(translate);
  module.attr("version") = KRYSDP_VERSION;
  define_problem(module);
  define_files(module);
  module.def("solve", solve_for_python, "problem"_a, "options"_a, "start"_a.none(), "dense"_a,
             "on_iteration"_a.none(), "on_progress"_a.none());
}
