// The factors come from a fit of the logarithms of the data (Curtis and Reid 1972), which finds a tiny row
// even where its slack has the coefficient 1. The fit is robust, so that neither noise nor an idle bound of
// 10⁹ drags it along. Passes in the maximum norm (Ruiz 2001) then bring such outliers down.
#include "core/presolve/equilibration.hpp"

#include <algorithm>
#include <cmath>

namespace krysdp::core {
namespace {

// In bits. Factors that spread less than this are left out: a model's own units are usually the better ones.
constexpr double kHarmlessRows = 7;
constexpr double kHarmlessBlocks = 14;
// A datum that is further than this from the fit pulls no harder.
constexpr double kOutlierBits = 2;
constexpr int kMostSweeps = 40;

// The logarithms of the data and of the factors. The right-hand side is one more row of a block.
class LogScales {
 public:
  explicit LogScales(const Problem& problem) : matrices(problem.rhs().size() + 1) {
    Index count = 0;
    for (const BlockShape& shape : problem.blocks())
      first_rows.push_back(std::exchange(count, count + shape.order));
    rows.resize(count + 1);
    const auto add = [&](Index matrix, Index i, Index j, double value) {
      data_.push_back({static_cast<std::int32_t>(matrix),
                       std::log2(static_cast<float>(std::scalbn(std::abs(value), -std::ilogb(value)))) +
                           static_cast<float>(std::ilogb(value)),
                       i, j});
    };
    data_.reserve(problem.entries().size() + problem.rhs().size());
    for (const auto& [matrix, block, row, column, value] : problem.entries()) {
      add(matrix, first_rows[block] + row, first_rows[block] + column, value);
    }
    for (Index i = 0; i < std::ssize(problem.rhs()); ++i) {
      if (problem.rhs()[i] != 0) add(i + 1, count, count, problem.rhs()[i]);
    }
  }

  // Each returns the largest change.
  double fit(bool by_matrix) {
    Vector sums(scales(by_matrix).size());
    Vector weights(sums.size());
    for_data(by_matrix, [&](Index k, double misfit) {
      const double weight = 1 / std::max(kOutlierBits, std::abs(misfit));
      sums[k] += weight * misfit;
      weights[k] += weight;
    });
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] = weights[k] > 0 ? sums[k] / weights[k] : 0;
    return lower(by_matrix, sums);
  }

  // The objective or the right-hand side is left as it is, unless `all`.
  double level(bool by_matrix, bool all) {
    constexpr double kNone = -1e9;
    Vector largest(scales(by_matrix).size(), kNone);
    for_data(by_matrix, [&](Index k, double misfit) { largest[k] = std::max(largest[k], misfit); });
    std::ranges::replace(largest, kNone, 0.0);
    if (!all) (by_matrix ? largest.front() : largest.back()) = 0;
    return lower(by_matrix, largest);
  }

  // Leaves only the right-hand side's factor free among the rows.
  void level_sides() {
    level(true, true);
    double largest = -1e9;
    for_data(false, [&](Index k, double misfit) {
      largest = k + 1 == std::ssize(rows) ? std::max(largest, misfit) : largest;
    });
    if (largest > -1e9) rows.back() -= largest / 2;
  }

  // Of the factors that some datum has, in bits of an entry.
  [[nodiscard]] std::pair<double, double> range_of_blocks() const {
    std::pair<double, double> range{1e9, -1e9};
    for (const Datum& datum : data_) {
      if (datum.i + 1 == std::ssize(rows)) break;
      range = {std::min({range.first, 2 * rows[datum.i], 2 * rows[datum.j]}),
               std::max({range.second, 2 * rows[datum.i], 2 * rows[datum.j]})};
    }
    return range;
  }

  Vector matrices, rows;
  std::vector<Index> first_rows;

 private:
  struct Datum {
    std::int32_t matrix;
    float bits;
    Index i, j;
  };

  Vector& scales(bool by_matrix) { return by_matrix ? matrices : rows; }

  template <class Visit>
  void for_data(bool by_matrix, const Visit& visit) const {
    for (const auto [matrix, bits, i, j] : data_) {
      const double misfit = bits + matrices[matrix] + rows[i] + rows[j];
      visit(by_matrix ? matrix : i, misfit);
      if (!by_matrix && j != i) visit(j, misfit);
    }
  }

  double lower(bool by_matrix, const Vector& misfits) {
    linalg::add(by_matrix ? -1 : -0.5, misfits, scales(by_matrix));
    return linalg::largest_magnitude(misfits);
  }

  std::vector<Datum> data_;
};

double power_of_two(double bits) {
  constexpr double kMostBits = 1000;
  return std::exp2(std::round(std::clamp(bits, -kMostBits, kMostBits)));
}

}  // namespace

std::optional<Equilibration> Equilibration::find(const Problem& problem, const linalg::Poll& poll) {
  if (problem.entries().empty()) return std::nullopt;
  LogScales logs(problem);
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    poll();
    const double change = logs.fit(true);
    if (std::max(change, logs.fit(false)) < 0.5) break;
  }
  for (int pass = 0; pass < 2; ++pass) {
    logs.level(true, false);
    logs.level(false, false);
  }
  Equilibration result(problem);
  const auto [low, high] = logs.range_of_blocks();
  result.scales_blocks_ = high - low > tune("HB", kHarmlessBlocks);
  TRACE("equilibration: blocks spread %.1f bits\n", high - low);
  if (!result.scales_blocks_) {
    // The right-hand side keeps its place beside the rows.
    logs.rows.back() -= (low + high) / 4;
    std::fill(logs.rows.begin(), logs.rows.end() - 1, 0.0);
  }
  logs.level_sides();
  for (const double bits : logs.matrices) result.r_.push_back(power_of_two(bits));
  result.g_ = power_of_two(2 * logs.rows.back());
  for (std::size_t b = 0; b < problem.blocks().size(); ++b) {
    Vector& d = result.d_.emplace_back(problem.blocks()[b].order);
    for (std::size_t i = 0; i < d.size(); ++i) d[i] = power_of_two(logs.rows[logs.first_rows[b] + i]);
  }
  // Otherwise the errors on the given data bound those on the equilibrated data closely enough.
  const double rhs = std::log2(1 + linalg::largest_magnitude(problem.rhs())) + 2 * logs.rows.back();
  const double rows =
      problem.rhs().empty() ? 0 : rhs + *std::max_element(logs.matrices.begin() + 1, logs.matrices.end());
  const double hidden = std::max({rows, logs.matrices[0], logs.matrices[0] + 2 * logs.rows.back()});
  TRACE("equilibration: hidden %.1f bits\n", hidden);
  if (!result.scales_blocks_ && hidden < kHarmlessRows) return std::nullopt;
  const auto in_range = [](double factor) { return std::abs(std::log2(factor)) < 250; };
  const bool safe = in_range(result.g_) && std::ranges::all_of(result.r_, in_range) &&
                    std::ranges::all_of(logs.rows, [](double bits) { return std::abs(bits) < 125; });
  return safe ? std::optional(std::move(result)) : std::nullopt;
}

Problem Equilibration::apply() const {
  std::vector<Entry> entries = problem_->entries();
  for (auto& [matrix, block, row, column, value] : entries)
    value *= r_[matrix] * d_[block][row] * d_[block][column];
  Vector rhs = problem_->rhs();
  for (std::size_t i = 0; i < rhs.size(); ++i) rhs[i] *= g_ * r_[i + 1];
  return ProblemAccess::make(problem_->blocks(), std::move(rhs), std::move(entries));
}

void Equilibration::transform(CompactSolution& point, bool forward) const {
  const auto directed = [forward](double factor) { return forward ? factor : 1 / factor; };
  for (std::size_t i = 0; i < point.y.size(); ++i) point.y[i] *= directed(r_[0] / r_[i + 1]);
  for (std::size_t b = 0; b < d_.size(); ++b) {
    Vector d = d_[b];
    for (double& value : d) value = directed(value);
    scale_rows(problem_->blocks()[b], directed(r_[0]), d, point.s[b]);
    for (double& value : d) value = 1 / value;
    scale_rows(problem_->blocks()[b], directed(g_), d, point.x[b]);
  }
}

void Equilibration::undo(CompactSolution& point, Reading /*reading*/) const {
  transform(point, false);
}

void Equilibration::redo(CompactSolution& point) const {
  transform(point, true);
}

// The equilibrated data have largest entries near 1, so their errors divide by about 2.
void Equilibration::reweigh(Weights& weights) const {
  constexpr double kLeast = 1 / (2 * kEquilibratedSlack);
  for (std::size_t i = 0; i < weights.rows.size(); ++i)
    weights.rows[i] = std::max(weights.rows[i] / (g_ * r_[i + 1]), kLeast);
  double squares = 0;
  double count = 0;
  for (const Vector& d : d_) {
    for (const double value : d) squares += std::pow(value, -4);
    count += static_cast<double>(d.size());
  }
  weights.dual = std::max(weights.dual * std::sqrt(squares / count) / r_[0], kLeast);
  weights.objective /= g_ * r_[0];
  weights.least_size = std::min(weights.least_size, kEquilibratedSlack * weights.objective);
}

}  // namespace krysdp::core
