#include "core/presolve/equilibration.hpp"

#include <algorithm>
#include <cmath>

#include "core/presolve/log_scales.hpp"

namespace krysdp::core {
namespace {

// In bits. Factors that spread less than this are left out: a model's own units are usually the better ones.
constexpr double kHarmlessRows = 7;
constexpr double kHarmlessBlocks = 17;

double power_of_two(double bits) {
  constexpr double kMostBits = 1000;
  return std::exp2(std::round(std::clamp(bits, -kMostBits, kMostBits)));
}

}  // namespace

std::optional<Equilibration> Equilibration::find(const Problem& problem, const linalg::Poll& poll) {
  if (problem.entries().empty() || !problem.frames().empty()) return std::nullopt;
  LogScales logs(problem);
  logs.level(poll);
  logs.centre(poll);
  logs.level(poll);
  logs.tame_idle_bounds();
  Equilibration result(problem);
  const auto [low, high] = logs.range_of_blocks();
  const bool scales_blocks = high - low > kHarmlessBlocks;
  if (!scales_blocks) std::ranges::fill(logs.rows, 0.0);
  for (double& bits : logs.rows) bits = std::round(bits);
  logs.finish();
  for (const double bits : logs.matrices) result.r_.push_back(power_of_two(bits));
  result.g_ = power_of_two(2 * logs.rows.back());
  for (std::int32_t b = 0; b < std::ssize(problem.blocks()); ++b) {
    Vector& d = result.d_.emplace_back(problem.blocks()[b].order);
    for (std::int32_t i = 0; i < std::ssize(d); ++i) d[i] = std::exp2(logs.row_bits(b, i));
  }
  // Otherwise the errors on the given data bound those on the equilibrated data closely enough.
  const double rhs = std::log2(1 + linalg::largest_magnitude(problem.rhs())) + 2 * logs.rows.back();
  const double rows =
      problem.rhs().empty() ? 0 : rhs + *std::max_element(logs.matrices.begin() + 1, logs.matrices.end());
  const double hidden = std::max({rows, logs.matrices[0], logs.matrices[0] + 2 * logs.rows.back()});
  if (!scales_blocks && hidden < kHarmlessRows) return std::nullopt;
  const auto in_range = [](double factor) { return std::abs(std::log2(factor)) < 250; };
  const bool safe = in_range(result.g_) && std::ranges::all_of(result.r_, in_range) &&
                    std::ranges::all_of(logs.rows, [](double bits) { return std::abs(bits) < 125; });
  return safe ? std::optional(std::move(result)) : std::nullopt;
}

Equilibration::Shear Equilibration::shear_of(std::size_t block) const {
  const BlockKind kind = problem_->blocks()[block].kind;
  if (kind != BlockKind::exponential && kind != BlockKind::dual_exponential) return {};
  const double amount = 2 * std::log(d_[block][0] / d_[block][1]);
  return kind == BlockKind::exponential ? Shear{2, 1, amount} : Shear{1, 2, amount};
}

Problem Equilibration::apply() const {
  std::vector<Entry> entries;
  entries.reserve(problem_->entries().size());
  for (Entry entry : problem_->entries()) {
    entry.value *= r_[entry.matrix] * d_[entry.block][entry.row] * d_[entry.block][entry.column];
    entries.push_back(entry);
    if (const auto [from, to, amount] = shear_of(entry.block); amount != 0 && entry.row == from)
      entries.push_back({entry.matrix, entry.block, to, to, amount * entry.value});
  }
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
    // Its two numbers have the same factor, so the shear commutes with D.
    if (const auto [from, to, amount] = shear_of(b); amount != 0) {
      auto& x = std::get<DenseBlock>(point.x[b]);
      auto& s = std::get<DenseBlock>(point.s[b]);
      s[to] += (forward ? amount : -amount) * s[from];
      x[from] -= (forward ? amount : -amount) * x[to];
    }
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
