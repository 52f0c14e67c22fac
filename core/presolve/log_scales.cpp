#include "core/presolve/log_scales.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace krysdp::core {
namespace {

constexpr int kMostSweeps = 30;
constexpr double kSettledBits = 1;
// A bound that is this far above the typical size looks idle.
constexpr double kIdleBits = 10;
constexpr double kNoBits = -1e9;

// In the means, a datum that is further from 1 than this pulls no harder (Huber's loss), and a small one,
// which may be noise, pulls less than a large one. The loss stays convex.
constexpr double kOutlierBits = 4;
constexpr double kSmallWeight = 0.25;
// A bound that is above the other data says little of the solution's size, and pulls with this share.
constexpr double kBoundWeight = 1e-3;
// Other costs and right-hand sides differ by nature as well as by their units.
constexpr double kConstantWeight = 0.05;

std::int32_t factor_count(const Problem& problem, std::int32_t block) {
  const BlockShape& shape = problem.blocks()[block];
  if (is_rigid(shape)) return shape.kind == BlockKind::second_order ? 1 : 2;
  return problem.is_hermitian(block) ? shape.order / 2 : shape.order;
}

}  // namespace

LogScales::Factors LogScales::factors_of(std::int32_t block, std::int32_t row, std::int32_t column) const {
  const BlockShape& shape = problem_.blocks()[block];
  const std::int32_t first = first_rows_[block];
  const std::int32_t count = first_rows_[block + 1] - first;
  if (row < count && column < count) return {first + row, first + column, 0.5};
  if (is_matrix(shape)) return {first + row % count, first + column % count, 0.5};
  if (shape.kind == BlockKind::rotated_second_order) return {first, first + 1, 0.5};
  if (shape.kind >= BlockKind::power) return {first, first + 1, static_cast<float>(shape.exponent)};
  return {first + count - 1, first + count - 1, 0.5};
}

double LogScales::row_bits(std::int32_t block, std::int32_t row) const {
  const auto [i, j, share] = factors_of(block, row, row);
  const double exponent = problem_.blocks()[block].exponent;
  return std::lerp(rows[j], rows[i], exponent > 0 ? exponent : share);
}

LogScales::LogScales(const Problem& problem) : matrices(problem.rhs().size() + 1), problem_(problem) {
  for (std::int32_t b = 0; b < std::ssize(problem.blocks()); ++b)
    first_rows_.push_back(first_rows_.back() + factor_count(problem, b));
  const std::int32_t count = first_rows_.back();
  rows.resize(count + 1);
  std::vector<Index> users(count);
  for (const Entry& entry : problem.entries()) {
    if (problem.blocks()[entry.block].kind == BlockKind::diagonal)
      ++users[first_rows_[entry.block] + entry.row];
  }
  // Most data repeat a few values.
  auto bits_of = [last = 1.0, bits = 0.0F](double value) mutable {
    if (std::exchange(last, std::abs(value)) != std::abs(value)) bits = static_cast<float>(std::log2(last));
    return bits;
  };
  Vector slack_signs(matrices.size());
  data_.reserve(problem.entries().size() + problem.rhs().size());
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    const Factors by = factors_of(block, row, column);
    const BlockShape& shape = problem.blocks()[block];
    const bool scalar = shape.kind == BlockKind::diagonal;
    Role role = scalar && users[by.i] == 1 ? Role::slack : Role::coefficient;
    if (matrix == 0) role = scalar && value < 0 ? Role::upper_bound_cost : Role::cost;
    if (matrix == 0 && value < 0 && is_rigid(shape) && row < factor_count(problem, block)) role = Role::head;
    if (role == Role::slack) slack_signs[matrix] = std::copysign(1.0, value);
    data_.push_back({matrix, bits_of(value), by, role});
  }
  for (std::int32_t k = 1; k < std::ssize(matrices); ++k) {
    const double value = problem.rhs()[k - 1];
    const Role role = slack_signs[k] * value > 0 ? Role::upper_bound_rhs : Role::rhs;
    if (value != 0) data_.push_back({k, bits_of(value), {count, count, 0.5}, role});
  }
  // The costs and the right-hand sides start with a mean of 1, so that their units change nothing else.
  // Those at the rounding of the largest that is no bound are noise.
  constexpr double kRoundingBits = 48;
  const auto is_bound = [](const Datum& datum) {
    return datum.role == Role::upper_bound_cost || datum.role == Role::upper_bound_rhs;
  };
  std::array<double, 2> largest{kNoBits, kNoBits};
  std::array<std::array<double, 2>, 2> sums{};
  for (const bool adds : {false, true}) {
    for (const Datum& datum : data_) {
      if (datum.matrix > 0 && datum.by.i < count) continue;
      const std::size_t side = datum.matrix == 0 ? 0 : 1;
      if (!is_bound(datum)) largest[side] = std::max<double>(largest[side], datum.bits);
      if (!adds || datum.bits < largest[side] - kRoundingBits) continue;
      const double weight = is_bound(datum) ? kBoundWeight : 1;
      sums[side][0] += weight * datum.bits;
      sums[side][1] += weight;
    }
  }
  matrices[0] = sums[0][1] > 0 ? -sums[0][0] / sums[0][1] : 0;
  rows[count] = sums[1][1] > 0 ? -sums[1][0] / sums[1][1] / 2 : 0;
}

// Returns the largest change.
template <class Wanted>
double LogScales::lower_largest(bool by_matrix, const Wanted& wanted) {
  Vector& scales = by_matrix ? matrices : rows;
  Vector largest(scales.size(), kNoBits);
  for (const Datum& datum : data_) {
    if (!wanted(datum.role)) continue;
    const double bits = misfit(datum);
    for (const Index k : {by_matrix ? datum.matrix : datum.by.i, by_matrix ? datum.matrix : datum.by.j})
      largest[k] = std::max(largest[k], bits);
  }
  std::ranges::replace(largest, kNoBits, 0.0);
  linalg::add(by_matrix ? -1 : -0.5, largest, scales);
  return linalg::largest_magnitude(largest);
}

double LogScales::lower_means(bool by_matrix) {
  Vector& scales = by_matrix ? matrices : rows;
  std::vector<std::array<double, 2>> sums(scales.size());
  for (const Datum& datum : data_) {
    const double bits = misfit(datum);
    const bool is_bound = datum.role == Role::upper_bound_cost || datum.role == Role::upper_bound_rhs;
    const bool is_constant = datum.role == Role::cost || datum.role == Role::rhs;
    const double weight = (is_bound      ? kBoundWeight
                           : is_constant ? kConstantWeight
                                         : 1) *
                          (bits < 0 ? kSmallWeight : 1) / std::max(kOutlierBits, std::abs(bits));
    const auto add = [&](Index k, double share) {
      sums[k][0] += share * bits;
      sums[k][1] += share;
    };
    if (by_matrix || datum.by.i == datum.by.j) {
      add(by_matrix ? datum.matrix : datum.by.i, weight);
    } else {
      add(datum.by.i, weight * datum.by.share);
      add(datum.by.j, weight * (1 - datum.by.share));
    }
  }
  double largest = 0;
  for (std::size_t k = 0; k < scales.size(); ++k) {
    const double mean = sums[k][1] > 0 ? sums[k][0] / sums[k][1] : 0;
    scales[k] -= by_matrix ? mean : mean / 2;
    largest = std::max(largest, std::abs(mean));
  }
  return largest;
}

void LogScales::centre(const linalg::Poll& poll) {
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    poll();
    lower_means(true);
    if (lower_means(false) < kSettledBits / 4) break;
  }
}

void LogScales::level(const linalg::Poll& poll) {
  const auto coefficients = [](Role role) { return role == Role::coefficient; };
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    poll();
    lower_largest(true, coefficients);
    if (lower_largest(false, [](Role role) { return role == Role::coefficient || role == Role::head; }) <
        kSettledBits)
      break;
  }
}

// The data that are no bounds force a size on the solution, and bounds up to that are typical. So is the
// median, but only up to the first wide gap among the sizes, since most of the bounds may be idle.
void LogScales::tame_idle_bounds() {
  for (const auto& [plain, bound] :
       {std::pair(Role::rhs, Role::upper_bound_rhs), {Role::cost, Role::upper_bound_cost}}) {
    Vector sizes;
    double forced = kNoBits;
    for (const Datum& datum : data_) {
      const bool is_plain = datum.role == plain || (datum.role == Role::head && plain == Role::cost);
      if (is_plain || datum.role == bound) sizes.push_back(misfit(datum));
      if (is_plain) forced = std::max(forced, misfit(datum));
    }
    if (sizes.empty()) continue;
    std::ranges::sort(sizes);
    const auto median = sizes.begin() + (std::ssize(sizes) - 1) / 2;
    // The smallest few may be noise.
    const auto first =
        std::min(median, std::max(std::ranges::lower_bound(sizes, forced),
                                  sizes.begin() + (forced > kNoBits ? 0 : std::ssize(sizes) / 50)));
    const double typical = std::max(
        forced, *std::min(median, std::adjacent_find(first, sizes.end(),
                                                     [](double a, double b) { return b > a + kIdleBits; })));
    for (const Datum& datum : data_) {
      const double excess = datum.role == bound ? misfit(datum) - typical : 0;
      if (excess > kIdleBits && plain == Role::rhs) matrices[datum.matrix] -= excess;
      if (excess > kIdleBits && plain == Role::cost) rows[datum.by.i] -= excess / 2;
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
    if (datum.by.i + 1 == std::ssize(rows)) break;
    const auto [low, high] = std::minmax(rows[datum.by.i], rows[datum.by.j]);
    range = {std::min(range.first, 2 * low), std::max(range.second, 2 * high)};
  }
  return range;
}

}  // namespace krysdp::core
