#include "python/derivatives.hpp"

#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>

#include "core/base/memory.hpp"
#include "core/problem/frames.hpp"
#include "python/arrays.hpp"
#include "python/gil.hpp"
#include "python/run.hpp"

namespace krysdp::python {
namespace {

nb::tuple tuple_of(const DerivativeCheck& check) {
  nb::list warnings;
  for (const std::string& warning : check.warnings) warnings.append(warning);
  return nb::make_tuple(to_string(check.status), warnings, check.residual, check.steps,
                        check.formed_schur_matrix);
}

nb::tuple along(Derivatives& derivatives, const Problem& change, const std::optional<Rows>& quadratic) {
  Data data{change.rhs(), core::without_frames(change, core::memory_allowed({}), "derivatives").entries()};
  if (quadratic) {
    const auto& [starts, columns, values, unused] = *quadratic;
    for (std::int32_t i = 0; i + 1 < std::ssize(starts); ++i) {
      for (std::int64_t k = starts(i); k < starts(i + 1); ++k) {
        const auto j = static_cast<std::int32_t>(columns(k));
        data.quadratic.push_back({0, 0, i + 1, j + 1, values(k) / (i == j ? 1 : 2)});
      }
    }
  }
  const Derivative found = without_gil([&] { return derivatives.along(data); });
  return nb::make_tuple(point_to_python(core::compact(found.change)), tuple_of(found.check));
}

// The gradients in c and F₀ take the places of y and X.
nb::tuple gradient(Derivatives& derivatives, const nb::tuple& slopes) {
  CompactSolution given = point_from_python(slopes);
  Solution loss{std::move(given.y), {}, {}};
  for (BlockMatrix& block : given.x) loss.x.push_back(std::get<DenseBlock>(std::move(block)));
  for (BlockMatrix& block : given.s) loss.s.push_back(std::get<DenseBlock>(std::move(block)));
  Gradient found = without_gil([&] { return derivatives.gradient(loss); });
  CompactSolution point{std::move(found.data.rhs), {}, {}};
  for (DenseBlock& block : found.objective) point.x.emplace_back(std::move(block));
  std::vector<double> quadratic;
  for (const auto& [matrix, block, i, j, value] : found.data.quadratic)
    quadratic.insert(quadratic.end(), {i - 1.0, j - 1.0, value / 2});
  return nb::make_tuple(point_to_python(std::move(point)), array_of(std::move(quadratic)),
                        tuple_of(found.check));
}

}  // namespace

void define_derivatives(nb::module_& module) {
  using namespace nb::literals;
  nb::class_<Derivatives>(module, "Derivatives")
      .def("__init__",
           [](Derivatives* self, const Problem& problem, const nb::tuple& point, const nb::dict& options) {
             Result result;
             result.status = Status::optimal;
             result.compact = point_from_python(point);
             new (self) Derivatives(problem, result, options_of(options));
           })
      .def("along", along, "change"_a, "quadratic"_a.none())
      .def("gradient", gradient)
      .def("freedom", [](Derivatives& derivatives) -> nb::object {
        const std::optional<Solution> found = without_gil([&] { return derivatives.freedom(); });
        if (!found) return nb::none();
        return point_to_python(core::compact(*found));
      });
}

}  // namespace krysdp::python
