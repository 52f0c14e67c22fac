// The options of a run from Python's keywords, and its result as fields.
#pragma once

#include <nanobind/nanobind.h>

#include "krysdp/options.hpp"

namespace krysdp::python {

/// Python's signal handlers run in the progress callback, and what they raise unwinds the work. `on_progress`
/// must outlive the options, unless it is None.
Options options_of(const nanobind::dict& given, nanobind::handle on_progress = nanobind::none());

/// The callback must outlive the options.
void attach(Options& options, const nanobind::object& on_iteration);

nanobind::tuple tuple_of(const Errors& errors);
/// With the point of Result::compact.
nanobind::dict fields_of(Result result);

inline std::string path_of(const nanobind::bytes& path) {
  return {path.c_str(), path.size()};
}

}  // namespace krysdp::python
