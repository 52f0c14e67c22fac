// Two steps that take out what cannot matter, but would set the size or the scale of the problem.
#include <algorithm>
#include <cmath>

#include "core/presolve/parallels.hpp"
#include "core/presolve/regrouping.hpp"
#include "core/presolve/step.hpp"

namespace krysdp::core {
namespace {

// Of inequalities with the same left side, only the tightest counts. The others have the multiplier zero.
class LooserInequalities final : public PresolveStep {
 public:
  LooserInequalities(const Problem& problem, Regrouping regrouping, std::vector<Index> kept,
                     std::vector<Entry> slacks)
      : problem_(problem),
        regrouping_(std::move(regrouping)),
        kept_(std::move(kept)),
        slacks_(std::move(slacks)) {}

  void undo(CompactSolution& point, Reading reading) const override {
    point = {scattered(point.y, kept_, std::ssize(problem_.rhs())), regrouping_.expand(std::move(point.x)),
             regrouping_.expand(std::move(point.s))};
    const Vector products = traces(problem_, point.x);
    for (const auto& [matrix, block, row, column, value] : slacks_) {
      const double rhs = reading == Reading::point ? problem_.rhs()[matrix - 1] : 0;
      std::get<DenseBlock>(point.x[block])[row] = std::max(0.0, (rhs - products[matrix]) / value);
    }
  }
  void redo(CompactSolution& point) const override {
    point = {gathered(point.y, kept_), regrouping_.restrict(point.x), regrouping_.restrict(point.s)};
  }
  void reweigh(Weights& weights) const override { weights.rows = gathered(weights.rows, kept_); }

 private:
  const Problem& problem_;
  Regrouping regrouping_;
  std::vector<Index> kept_;
  std::vector<Entry> slacks_;
};

// The cost of an entry that a constraint fixes is a constant.
class FixedCosts final : public PresolveStep {
 public:
  FixedCosts(Vector y, double offset) : y_(std::move(y)), offset_(offset) {}

  void undo(CompactSolution& point, Reading reading) const override {
    if (reading == Reading::point) linalg::add(1, y_, point.y);
  }
  void redo(CompactSolution& point) const override { linalg::add(-1, y_, point.y); }
  void reweigh(Weights& weights) const override { weights.offset += weights.objective * offset_; }

 private:
  Vector y_;
  double offset_;
};

// The entry of the objective at a position, if it has one.
const Entry* cost_at(const Problem& problem, linalg::Position position) {
  const auto place = [](const Entry& entry) {
    return std::tuple(entry.matrix, entry.block, entry.row, entry.column);
  };
  const std::tuple key(0, position.block, position.column, position.row);
  const auto found = std::ranges::lower_bound(problem.entries(), key, {}, place);
  return found != problem.entries().end() && place(*found) == key ? &*found : nullptr;
}

}  // namespace

Finding find_looser_inequalities(Stage& stage, Context& /*context*/) {
  const Problem& problem = stage.problem();
  const Inequalities inequalities = find_inequalities(stage.unit_rows(), {});
  Regrouping regrouping(problem);
  std::vector<bool> gone(regrouping.rows());
  std::vector<bool> dropped(problem.rhs().size() + 1);
  const Vector b = stage.unit_rhs();
  for (std::vector<Parallel>& group : find_parallels(inequalities.sides)) {
    std::erase_if(group, [&](const Parallel& one) {
      return cost_at(problem, inequalities.slacks[one.column]) != nullptr;
    });
    std::ranges::stable_sort(group, {}, [&](const Parallel& one) {
      return std::pair(one.ratio > 0, inequalities.signs[one.column] * b[one.column] / std::abs(one.ratio));
    });
    for (std::size_t k = 1; k < group.size(); ++k) {
      if (group[k].ratio * group[k - 1].ratio < 0) continue;
      const linalg::Position slack = inequalities.slacks[group[k].column];
      gone[regrouping.number(slack.block, slack.row)] = dropped[group[k].column + 1] = true;
    }
  }
  if (std::ranges::count(dropped, true) == 0) return {};
  regrouping.keep_all_but(gone);
  std::vector<Index> kept;
  std::vector<std::int32_t> numbers{0};
  for (Index i = 0; i < std::ssize(b); ++i) {
    if (!dropped[i + 1]) kept.push_back(i);
    numbers.push_back(static_cast<std::int32_t>(kept.size()));
  }
  std::vector<Entry> entries;
  std::vector<Entry> slacks;
  for (const Entry& entry : problem.entries()) {
    const std::optional<Entry> moved = regrouping.locate(entry);
    if (!moved) slacks.push_back(entry);
    if (moved && !dropped[entry.matrix]) entries.emplace_back(*moved).matrix = numbers[entry.matrix];
  }
  Finding finding{
      .problem = ProblemAccess::make(regrouping.blocks(), gathered(problem.rhs(), kept), std::move(entries))};
  finding.step = std::make_unique<LooserInequalities>(problem, std::move(regrouping), std::move(kept),
                                                      std::move(slacks));
  return finding;
}

Finding find_fixed_costs(Stage& stage, Context& /*context*/) {
  constexpr double kDominant = 100;  // in squares, over the other costs
  const Problem& problem = stage.problem();
  const linalg::ConstraintMap& a = stage.unit_rows();
  const linalg::SparseMatrix& rows = a.by_constraint();
  const Entry* first = problem.entries().data();
  std::vector<bool> fixed(std::ranges::upper_bound(problem.entries(), 0, {}, &Entry::matrix) -
                          problem.entries().begin());
  Vector y(a.count());
  for (Index i = 0; i < a.count(); ++i) {
    const Entry* cost =
        rows.length(i) == 1 ? cost_at(problem, a.support()[rows.rows()[rows.begin(i)]]) : nullptr;
    if (cost == nullptr || fixed[cost - first]) continue;
    fixed[cost - first] = true;
    y[i] = cost->value / std::ranges::lower_bound(problem.entries(), i + 1, {}, &Entry::matrix)->value;
  }
  std::array<double, 2> squares{};
  for (std::size_t k = 0; k < fixed.size(); ++k) squares[fixed[k] ? 1 : 0] += first[k].value * first[k].value;
  const double offset = linalg::dot(problem.rhs(), y);
  if (!(squares[1] > kDominant * squares[0]) || !std::isfinite(offset)) return {};
  std::vector<Entry> entries = problem.entries();
  for (std::size_t k = 0; k < fixed.size(); ++k) entries[k].value = fixed[k] ? 0 : entries[k].value;
  return {std::make_unique<FixedCosts>(std::move(y), offset),
          ProblemAccess::make(problem.blocks(), problem.rhs(), std::move(entries))};
}

}  // namespace krysdp::core
