#pragma once

#include "krysdp/options.hpp"

namespace krysdp::core {

/// Throws InvalidOptions.
void validate(const Options& options);

}  // namespace krysdp::core
