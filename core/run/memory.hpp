// The memory that a run may take.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace krysdp::core {

/// The user's limit if there is one. Otherwise the least of the machine's available memory, the limits of
/// the process's cgroups and its address-space limit.
double memory_allowed(std::optional<double> limit);

/// Throws OutOfMemory, with both amounts, if `needed` is more than `allowed`.
void require_memory(double needed, double allowed, std::string_view what, std::string_view advice = "");

std::string format_bytes(double bytes);

}  // namespace krysdp::core
