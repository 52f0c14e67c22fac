#include "python/precise.hpp"

#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "core/precise/access.hpp"
#include "core/problem/block_matrix.hpp"
#include "python/arrays.hpp"
#include "python/gil.hpp"
#include "python/run.hpp"

namespace krysdp::python {
namespace {

using Texts = std::vector<std::string>;
using TextPoint = std::tuple<Texts, std::vector<Texts>, std::vector<Texts>>;
using TextEntry = std::tuple<std::int32_t, std::int32_t, std::int32_t, std::int32_t, std::string>;

PreciseSolution solution_of(TextPoint point) {
  auto [y, x, s] = std::move(point);
  return {std::move(y), std::move(x), std::move(s)};
}

TextPoint texts_of(PreciseSolution point) {
  return {std::move(point.y), std::move(point.x), std::move(point.s)};
}

nb::tuple bounds_to_python(const Bounds& bounds) {
  return nb::make_tuple(bounds.lower, bounds.upper, bounds.reason);
}

nb::tuple solve_in_digits(const PreciseProblem& problem, int digits, const nb::dict& given,
                          std::optional<TextPoint> start, const nb::object& on_iteration,
                          const nb::object& on_progress) {
  Options options = options_of(given, on_progress);
  attach(options, on_iteration);
  const std::optional<PreciseSolution> first =
      start ? std::optional(solution_of(std::move(*start))) : std::nullopt;
  PreciseResult result =
      without_gil([&] { return solve_precisely(problem, digits, options, first ? &*first : nullptr); });
  result.rounded.compact = core::compact(result.rounded.solution);
  return nb::make_tuple(fields_of(std::move(result.rounded)), texts_of(std::move(result.solution)),
                        result.objective, result.dual_objective);
}

}  // namespace

void define_precise(nb::module_& module) {
  using namespace nb::literals;
  nb::class_<PreciseProblem>(module, "PreciseProblem")
      .def(nb::init<Problem>())
      .def("__init__",
           [](PreciseProblem* self, const Problem& shape, Texts rhs, const std::vector<TextEntry>& given) {
             std::vector<PreciseEntry> entries;
             entries.reserve(given.size());
             for (const auto& [matrix, block, row, column, value] : given)
               entries.push_back({matrix, block, row, column, value});
             new (self) PreciseProblem(shape.blocks(), std::move(rhs), std::move(entries));
           })
      .def("texts",
           [](const PreciseProblem& problem) {
             std::vector<TextEntry> entries;
             for (const auto& [matrix, block, row, column, value] : core::PreciseAccess::entries(problem))
               entries.emplace_back(matrix, block, row, column, value);
             return std::tuple(core::PreciseAccess::rhs(problem), std::move(entries));
           })
      .def("rounded", &PreciseProblem::rounded);
  module.def("solve_precisely", solve_in_digits, "problem"_a, "digits"_a, "options"_a, "start"_a.none(),
             "on_iteration"_a.none(), "on_progress"_a.none());
  module.def("certify", [](const PreciseProblem& problem, const nb::tuple& point, const nb::dict& given) {
    return bounds_to_python(without_gil([&, own = point_from_python(point), options = options_of(given)] {
      return certify(problem, own, options);
    }));
  });
  module.def("certify_precisely", [](const PreciseProblem& problem, TextPoint point, const nb::dict& given) {
    return bounds_to_python(without_gil([&, options = options_of(given)] {
      return certify_precisely(problem, solution_of(std::move(point)), options);
    }));
  });
  module.def("to_precise", [](const Problem& problem, const nb::tuple& point) {
    return texts_of(to_precise(problem, point_from_python(point)));
  });
  module.def("make_certificate", [](const PreciseProblem& problem, int status, TextPoint point,
                                    const nb::dict& given) {
    const Certificate found = without_gil([&, options = options_of(given)] {
      return make_certificate(problem, static_cast<Status>(status), solution_of(std::move(point)), options);
    });
    return nb::make_tuple(found.text, found.problem, bounds_to_python(found.bounds),
                          found.infeasibility.has_value());
  });
  module.def("read_precise_problem", [](const nb::bytes& path, int duplicates) {
    return without_gil([&, name = path_of(path)] {
      return read_precise_problem(name, {static_cast<Duplicates>(duplicates)});
    });
  });
  module.def("read_precise_solution", [](const nb::bytes& path, const Problem& problem) {
    return texts_of(without_gil([&, name = path_of(path)] { return read_precise_solution(name, problem); }));
  });
  module.def("write_precise_solution", [](const nb::bytes& path, const Problem& problem, TextPoint point) {
    without_gil(
        [&, name = path_of(path)] { write_precise_solution(name, problem, solution_of(std::move(point))); });
  });
}

}  // namespace krysdp::python
