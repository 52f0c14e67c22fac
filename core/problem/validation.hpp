// The rules for problem data, shared by the builder and the file readers.
#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "core/problem/shapes.hpp"
#include "krysdp/compact.hpp"

namespace krysdp::core {

/// Checks a place and a value, and returns them with row ≤ column. Blocks, rows and columns count from
/// `base`, in the arguments and in the message of InvalidData, and from 0 in the result.
Entry checked_entry(const std::vector<BlockShape>& blocks, std::int64_t last_matrix, std::int64_t matrix,
                    std::int64_t block, std::int64_t row, std::int64_t column, double value, int base);

/// The indices of two entries that name the same place, if there are any.
std::optional<std::pair<std::size_t, std::size_t>> find_duplicate(const std::vector<Entry>& entries);

/// Throws InvalidData unless the point has the problem's shape and is finite and symmetric.
void check_fits(const Problem& problem, const Solution& point);
void check_fits(const Problem& problem, const CompactSolution& point);

/// Of a dense Solution, and the size from which a user is told of the compact form.
constexpr double kHugeSolution = 1 << 28;
double solution_bytes(const Problem& problem);

}  // namespace krysdp::core
