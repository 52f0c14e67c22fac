#pragma once

#include <nanobind/nanobind.h>

namespace krysdp::python {

void define_derivatives(nanobind::module_& module);

}  // namespace krysdp::python
