// Facial reduction, where the diagonal shows it (Zhu, Pataki and Tran-Dinh 2019; Permenter and Parrilo 2018).
//
// Primal: if Z = Σ zᵢFᵢ is definite on the rows that it touches and cᵀz = 0, those rows of X are zero. The z
// that are tried are single constraints, and pairs that are one equality written as two inequalities. Dual:
// if no matrix has entry (j, j), row j of S is zero, and row j of X is as good as free.
//
// The way back adds a large multiple of Z to S, or of the identity to those rows of X, to get into the cone.
// Where the optimum is not attained, no multiple that a double can carry is enough.
#include <algorithm>
#include <cmath>
#include <map>

#include "core/presolve/parallels.hpp"
#include "core/presolve/regrouping.hpp"
#include "core/presolve/step.hpp"
#include "core/problem/measures.hpp"

namespace krysdp::core {
namespace {

BlockMatrix moved_along(const BlockShape& shape, SparseBlock matrix, double length,
                        const SparseBlock& direction) {
  for (const auto [row, column, value] : direction) matrix.push_back({row, column, length * value});
  return from_nonzeros(shape, std::move(matrix));
}

// About the least multiple of a semidefinite direction that brings a block within `slack` of its cone. It
// stays below the size at which rounding would be as large as that.
double lift(const BlockShape& shape, const SparseBlock& matrix, const SparseBlock& direction, double slack) {
  double size = 0;
  for (const Nonzero& entry : direction) size = std::max(size, std::abs(entry.value));
  if (size == 0 || is_inside(shape, from_nonzeros(shape, matrix), slack / 1024)) return 0;
  double high = slack / (std::numeric_limits<double>::epsilon() * size);
  for (double low = slack / size; high > 2 * low;) {
    const double middle = std::sqrt(low) * std::sqrt(high);
    (is_inside(shape, moved_along(shape, matrix, middle, direction), slack) ? high : low) = middle;
  }
  return 2 * high;
}

double slack_for(Reading reading, double allowed, const std::vector<SparseBlock>& blocks) {
  double largest = 1e-100;
  for (const SparseBlock& block : blocks) {
    for (const Nonzero& entry : block) largest = std::max(largest, std::abs(entry.value));
  }
  return reading == Reading::point ? allowed / 2 : 1e-13 * largest;
}

class PrimalFace final : public PresolveStep {
 public:
  PrimalFace(const Problem& problem, Regrouping regrouping, Vector z, double allowed)
      : problem_(problem), regrouping_(std::move(regrouping)), z_(std::move(z)), allowed_(allowed) {}

  void undo(CompactSolution& point, Reading reading) const override {
    const std::vector<BlockShape>& shapes = problem_.blocks();
    const bool ray = reading == Reading::ray;
    std::vector<SparseBlock> slack(shapes.size());
    std::vector<SparseBlock> direction(shapes.size());
    for (const Entry& entry : problem_.entries()) {
      const auto& [matrix, block, row, column, value] = entry;
      const bool lost = !regrouping_.locate(entry);
      if (lost || ray)
        slack[block].push_back({row, column, value * (matrix > 0 ? point.y[matrix - 1] : ray ? 0 : -1)});
      if (lost && matrix > 0 && z_[matrix - 1] != 0)
        direction[block].push_back({row, column, value * z_[matrix - 1]});
    }
    point.x = regrouping_.expand(std::move(point.x));
    point.s = regrouping_.expand(std::move(point.s));
    for (std::size_t b = 0; b < shapes.size() && !ray; ++b) {
      if (!direction[b].empty())
        std::ranges::copy(nonzeros_of(shapes[b], point.s[b]), std::back_inserter(slack[b]));
    }
    const double margin = slack_for(reading, allowed_, slack);
    double length = 0;
    for (std::size_t b = 0; b < shapes.size(); ++b)
      length = std::max(length, lift(shapes[b], slack[b], direction[b], margin));
    linalg::add(length, z_, point.y);
    for (std::size_t b = 0; b < shapes.size(); ++b) {
      if (!direction[b].empty())
        point.s[b] = moved_along(shapes[b], std::move(slack[b]), length, direction[b]);
    }
  }

  void redo(CompactSolution& point) const override {
    point.x = regrouping_.restrict(point.x);
    point.s = regrouping_.restrict(point.s);
  }
  [[nodiscard]] bool is_fragile() const override { return true; }

 private:
  const Problem& problem_;
  Regrouping regrouping_;
  Vector z_;
  double allowed_;
};

// 1 or −1 if the matrix of these entries is clearly definite on the rows that it touches, and otherwise 0.
double definiteness(std::span<const Entry> entries) {
  const double sign = std::copysign(1.0, entries.front().value);
  const auto on_diagonal = [](const Entry& entry) { return entry.row == entry.column; };
  if (!on_diagonal(entries.front()) || !on_diagonal(entries.back()) ||
      std::ranges::any_of(entries,
                          [&](const Entry& entry) { return on_diagonal(entry) && sign * entry.value < 0; })) {
    return 0;
  }
  if (std::ranges::all_of(entries, on_diagonal)) return sign;
  std::map<std::pair<std::int32_t, std::int32_t>, std::int32_t> numbers;
  for (const Entry& entry : entries) {
    if (on_diagonal(entry)) numbers.emplace(std::pair(entry.block, entry.row), numbers.size());
  }
  SparseBlock matrix;
  Vector diagonal(numbers.size());
  for (const Entry& entry : entries) {
    if (on_diagonal(entry)) diagonal[numbers[{entry.block, entry.row}]] = std::sqrt(std::abs(entry.value));
  }
  for (const Entry& entry : entries) {
    const auto i = numbers.find({entry.block, entry.row});
    const auto j = numbers.find({entry.block, entry.column});
    if (i == numbers.end() || j == numbers.end()) return 0;
    matrix.push_back(
        {i->second, j->second, sign * entry.value / (diagonal[i->second] * diagonal[j->second])});
    if (!on_diagonal(entry) && std::abs(matrix.back().value) > 1 - 1e-6) return 0;
  }
  const BlockShape shape{BlockKind::semidefinite, static_cast<std::int32_t>(numbers.size())};
  return is_inside(shape, from_nonzeros(shape, std::move(matrix)), -1e-6) ? sign : 0;
}

// Adds to z the pairs of constraints that are opposite, right-hand sides included, but for slacks of one
// sign.
void add_paired_inequalities(Stage& stage, const Regrouping& numbering, Vector& z, std::vector<bool>& gone) {
  const auto [sides, slacks, signs] = find_inequalities(stage.unit_rows(), stage.unit_rhs());
  for (const auto [first, second, ratio] : find_opposites(sides)) {
    if (z[first] != 0 || z[second] != 0) continue;
    for (const Index i : {first, second}) {
      z[i] = signs[i] * (i == first ? ratio : 1) / stage.norms()[i];
      gone[numbering.number(slacks[i].block, slacks[i].row)] = true;
    }
  }
}

class DualFace final : public PresolveStep {
 public:
  // Entry k of `freed` is the difference of numbers 2k and 2k + 1 of a last, new block.
  DualFace(const Problem& problem, Regrouping regrouping, std::vector<Entry> freed,
           std::vector<SparseBlock> identity, double tolerance)
      : problem_(problem),
        regrouping_(std::move(regrouping)),
        freed_(std::move(freed)),
        identity_(std::move(identity)),
        allowed_(tolerance * rhs_unit(problem)) {}

  void undo(CompactSolution& point, Reading reading) const override {
    const std::vector<BlockShape>& shapes = problem_.blocks();
    const DenseBlock pairs = std::get<DenseBlock>(point.x.back());
    point.x.pop_back();
    point.s.pop_back();
    point.x = regrouping_.expand(std::move(point.x));
    point.s = regrouping_.expand(std::move(point.s));
    std::vector<SparseBlock> x(shapes.size());
    for (std::size_t b = 0; b < shapes.size(); ++b) {
      if (!identity_[b].empty()) x[b] = nonzeros_of(shapes[b], point.x[b]);
    }
    for (std::size_t k = 0; k < freed_.size(); ++k) {
      x[freed_[k].block].push_back({freed_[k].row, freed_[k].column, pairs[2 * k] - pairs[2 * k + 1]});
    }
    const double margin = slack_for(reading, allowed_, x);
    for (std::size_t b = 0; b < shapes.size(); ++b) {
      if (!identity_[b].empty())
        point.x[b] = moved_along(shapes[b], x[b], lift(shapes[b], x[b], identity_[b], margin), identity_[b]);
    }
  }

  void redo(CompactSolution& point) const override {
    DenseBlock pairs;
    for (const Entry& entry : freed_) {
      const double value =
          value_at(problem_.blocks()[entry.block], point.x[entry.block], entry.row, entry.column);
      pairs.insert(pairs.end(), {std::max(value, 0.0), std::max(-value, 0.0)});
    }
    point.x = regrouping_.restrict(point.x);
    point.s = regrouping_.restrict(point.s);
    point.s.emplace_back(DenseBlock(pairs.size()));
    point.x.emplace_back(std::move(pairs));
  }
  [[nodiscard]] bool is_fragile() const override { return true; }

 private:
  const Problem& problem_;
  Regrouping regrouping_;
  std::vector<Entry> freed_;
  std::vector<SparseBlock> identity_;  // on the rows that have gone
  double allowed_;
};

}  // namespace

Finding find_primal_face(Stage& stage, Context& context) {
  const Problem& problem = stage.problem();
  Regrouping regrouping(problem);
  std::vector<bool> gone(regrouping.rows());
  Vector z(problem.rhs().size());
  Finding finding;
  const std::vector<Entry>& all = problem.entries();
  for (auto first = all.begin(), last = first; first != all.end(); first = last) {
    last = std::find_if(first, all.end(), [&](const Entry& entry) { return entry.matrix != first->matrix; });
    const Index i = first->matrix - 1;
    if (i < 0 || problem.rhs()[i] * std::copysign(1.0, first->value) > 0) continue;
    const auto in_matrix = [&](const Entry& entry) { return is_semidefinite(problem.blocks()[entry.block]); };
    const double sign = std::all_of(first, last, in_matrix) ? definiteness({first, last}) : 0;
    if (sign != 0 && problem.rhs()[i] != 0 && finding.rays.empty())
      finding.rays.emplace_back(zero_point(problem)).y[i] = sign;
    if (sign == 0 || problem.rhs()[i] != 0) continue;
    z[i] = sign / stage.norms()[i];
    for (const Entry& entry : std::span(first, last)) gone[regrouping.number(entry.block, entry.row)] = true;
  }
  add_paired_inequalities(stage, regrouping, z, gone);
  if (linalg::largest_magnitude(z) == 0) return finding;
  regrouping.keep_all_but(gone);
  std::vector<Entry> entries;
  for (const Entry& entry : all) {
    if (const auto moved = regrouping.locate(entry)) entries.push_back(*moved);
  }
  finding.problem = ProblemAccess::make(regrouping.blocks(), problem.rhs(), std::move(entries));
  finding.step = std::make_unique<PrimalFace>(problem, std::move(regrouping), std::move(z),
                                              context.options.tolerance * stage.dual_unit());
  return finding;
}

Finding find_dual_face(Stage& stage, Context& context) {
  const Problem& problem = stage.problem();
  Regrouping regrouping(problem);
  std::vector<bool> gone;
  for (const BlockShape& shape : problem.blocks())
    gone.insert(gone.end(), shape.order, is_semidefinite(shape));
  for (const Entry& entry : problem.entries()) {
    if (entry.row == entry.column) gone[regrouping.number(entry.block, entry.row)] = false;
  }
  if (std::ranges::count(gone, true) == 0) return {};
  regrouping.keep_all_but(gone);
  std::vector<BlockShape> blocks = regrouping.blocks();
  const auto last = static_cast<std::int32_t>(blocks.size());
  std::map<std::tuple<std::int32_t, std::int32_t, std::int32_t>, std::int32_t> numbers;
  std::vector<Entry> freed;
  std::vector<Entry> entries;
  for (const Entry& entry : problem.entries()) {
    if (const auto moved = regrouping.locate(entry)) {
      entries.push_back(*moved);
      continue;
    }
    const auto [found, is_new] =
        numbers.try_emplace({entry.block, entry.row, entry.column}, 2 * freed.size());
    if (is_new) freed.push_back(entry);
    entries.push_back({entry.matrix, last, found->second, found->second, 2 * entry.value});
    entries.push_back({entry.matrix, last, found->second + 1, found->second + 1, -2 * entry.value});
  }
  if (freed.empty()) return {};
  blocks.push_back({BlockKind::diagonal, static_cast<std::int32_t>(2 * freed.size())});
  std::vector<SparseBlock> identity(problem.blocks().size());
  for (std::int32_t b = 0; b < std::ssize(identity); ++b) {
    for (std::int32_t row = 0; row < problem.blocks()[b].order; ++row) {
      if (gone[regrouping.number(b, row)]) identity[b].push_back({row, row, 1});
    }
  }
  return {std::make_unique<DualFace>(problem, std::move(regrouping), std::move(freed), std::move(identity),
                                     context.options.tolerance),
          ProblemAccess::make(std::move(blocks), problem.rhs(), std::move(entries))};
}

}  // namespace krysdp::core
