// The memory that a run may take.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace krysdp::core {

constexpr const char* kRefusedAllocation = "not enough memory: the system refused an allocation";

/// The user's limit if there is one. Otherwise the least of the machine's available memory, what is left
/// in the process's cgroups, and what is left under its limits on address space and data. The first two are
/// divided among the processes that share them.
double memory_allowed(std::optional<double> limit, int sharers = 1);

/// Throws OutOfMemory, with both amounts, if `needed` is more than `allowed`.
void require_memory(double needed, double allowed, std::string_view what, std::string_view advice = "");

std::string format_bytes(double bytes);

}  // namespace krysdp::core
