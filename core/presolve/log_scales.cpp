#include "core/presolve/log_scales.hpp"

#include <algorithm>
#include <cmath>

namespace krysdp::core {
namespace {

constexpr int kMostSweeps = 30;
constexpr double kSettledBits = 1;
// A bound that is this far above the typical size looks idle.
constexpr double kIdleBits = 10;
constexpr double kNoBits = -1e9;

}  // namespace

LogScales::LogScales(const Problem& problem) : matrices(problem.rhs().size() + 1) {
  for (const BlockShape& shape : problem.blocks())
    first_rows_.push_back(first_rows_.back() + (is_rigid(shape) ? 1 : shape.order));
  const Index count = first_rows_.back();
  rows.resize(count + 1);
  std::vector<Index> users(count);
  for (const Entry& entry : problem.entries()) ++users[row_number(entry.block, entry.row)];
  // Most data repeat a few values.
  auto bits_of = [last = 1.0, bits = 0.0F](double value) mutable {
    if (std::exchange(last, std::abs(value)) != std::abs(value)) bits = static_cast<float>(std::log2(last));
    return bits;
  };
  Vector slack_signs(matrices.size());
  data_.reserve(problem.entries().size() + problem.rhs().size());
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    const Index i = row_number(block, row);
    const bool scalar = problem.blocks()[block].kind == BlockKind::diagonal;
    Role role = scalar && users[i] == 1 ? Role::slack : Role::coefficient;
    if (matrix == 0) role = scalar && value < 0 ? Role::upper_bound_cost : Role::cost;
    if (role == Role::slack) slack_signs[matrix] = std::copysign(1.0, value);
    data_.push_back({matrix, bits_of(value), i, row_number(block, column), role});
  }
  for (std::int32_t k = 1; k < std::ssize(matrices); ++k) {
    const double value = problem.rhs()[k - 1];
    const Role role = slack_signs[k] * value > 0 ? Role::upper_bound_rhs : Role::rhs;
    if (value != 0) data_.push_back({k, bits_of(value), count, count, role});
  }
}

// Returns the largest change.
template <class Wanted>
double LogScales::lower_largest(bool by_matrix, const Wanted& wanted) {
  Vector& scales = by_matrix ? matrices : rows;
  Vector largest(scales.size(), kNoBits);
  for (const Datum& datum : data_) {
    if (!wanted(datum.role)) continue;
    const double bits = misfit(datum);
    for (const Index k : {by_matrix ? datum.matrix : datum.i, by_matrix ? datum.matrix : datum.j})
      largest[k] = std::max(largest[k], bits);
  }
  std::ranges::replace(largest, kNoBits, 0.0);
  linalg::add(by_matrix ? -1 : -0.5, largest, scales);
  return linalg::largest_magnitude(largest);
}

void LogScales::level(const linalg::Poll& poll) {
  const auto coefficients = [](Role role) { return role == Role::coefficient; };
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    poll();
    lower_largest(true, coefficients);
    if (lower_largest(false, coefficients) < kSettledBits) break;
  }
}

// The data that are no bounds force a size on the solution, and bounds up to that are typical. So is the
// median, but only up to the unit of the data as given, since most of them may be idle.
void LogScales::tame_idle_bounds() {
  for (const auto& [plain, bound] :
       {std::pair(Role::rhs, Role::upper_bound_rhs), {Role::cost, Role::upper_bound_cost}}) {
    Vector sizes;
    double forced = kNoBits;
    double unit = -kNoBits;
    for (const Datum& datum : data_) {
      if (datum.role == plain || datum.role == bound) sizes.push_back(misfit(datum));
      if (datum.role == plain) forced = std::max(forced, misfit(datum));
      if (datum.role == bound) unit = std::min(unit, misfit(datum) - std::max(0.0F, datum.bits));
    }
    if (sizes.empty()) continue;
    const auto median = sizes.begin() + (std::ssize(sizes) - 1) / 2;
    std::ranges::nth_element(sizes, median);
    const double typical = std::max(forced, std::min(*median, unit));
    for (const Datum& datum : data_) {
      const double excess = datum.role == bound ? misfit(datum) - typical : 0;
      if (excess > kIdleBits && plain == Role::rhs) matrices[datum.matrix] -= excess;
      if (excess > kIdleBits && plain == Role::cost) rows[datum.i] -= excess / 2;
    }
  }
  lower_largest(false, [](Role role) { return role == Role::slack; });
}

void LogScales::finish() {
  lower_largest(true, [](Role role) { return role != Role::rhs && role != Role::upper_bound_rhs; });
  lower_largest(false, [](Role role) { return role == Role::rhs || role == Role::upper_bound_rhs; });
}

std::pair<double, double> LogScales::range_of_blocks() const {
  std::pair range(-kNoBits, kNoBits);
  for (const Datum& datum : data_) {
    if (datum.i + 1 == std::ssize(rows)) break;
    const auto [low, high] = std::minmax(rows[datum.i], rows[datum.j]);
    range = {std::min(range.first, 2 * low), std::max(range.second, 2 * high)};
  }
  return range;
}

}  // namespace krysdp::core
