// One constraint is solved for a free variable, and substituted in the others (Kobayashi, Nakata and Kojima
// 2007). That takes a row from M, and is done wherever it causes little fill.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/presolve/differences.hpp"
#include "core/presolve/elimination.hpp"
#include "core/presolve/step.hpp"

namespace krysdp::core {
namespace {

// A pivot is at least this share of the largest in its column, with each row scaled to its largest entry.
constexpr double kPivotShare = 0.1;

// With more constraints than this, one less is worth only the fill of this many of them. A difference is
// worth more, since the papers' methods have no other way with it.
constexpr Index kFewRows = 2000;
constexpr Index kRowsOfFill = 10;

// The first columns are the free variables. Each other stands for a place: its number among the rows, and its
// column.
class Columns {
 public:
  Columns(const Problem& problem, const Regrouping& numbering)
      : variables(differences_in(problem, numbering)), own_(numbering.rows(), -1) {
    for (std::int32_t b = 0; b < std::ssize(problem.blocks()); ++b) {
      firsts_.push_back(numbering.number(b, 0));
      for (std::int32_t i = 0; problem.blocks()[b].kind == BlockKind::free && i < problem.blocks()[b].order;
           ++i)
        variables.push_back({{b, i}, {b, i}, 0});
    }
    for (Index v = 0; v < std::ssize(variables); ++v)
      own_[numbering.number(variables[v].plus.block, variables[v].plus.row)] = v;
  }

  [[nodiscard]] Index of(const Entry& entry) const {
    const Index row = firsts_[entry.block] + entry.row;
    return own_[row] >= 0 ? own_[row] : ((row + 1) << kBits) + entry.column;
  }
  /// With the matrix 0 and no value.
  [[nodiscard]] Entry place(Index column) const {
    if (column < std::ssize(variables))
      return {0, variables[column].plus.block, variables[column].plus.row, variables[column].plus.row, 0};
    const Index row = (column >> kBits) - 1;
    const auto first = std::ranges::upper_bound(firsts_, row) - 1;
    return {0, static_cast<std::int32_t>(first - firsts_.begin()), static_cast<std::int32_t>(row - *first),
            static_cast<std::int32_t>(column & ((Index{1} << kBits) - 1)), 0};
  }

  std::vector<FreeVariable> variables;

 private:
  static constexpr int kBits = 31;
  std::vector<Index> own_, firsts_;
};

struct FreeVariables final : PresolveStep {
  explicit FreeVariables(const Problem& given) : problem(given) {}

  void undo(CompactSolution& point, Reading reading) const override {
    const double constant = reading == Reading::point ? 1 : 0;
    point = {scattered(point.y, kept, std::ssize(problem.rhs())), regrouping.expand(std::move(point.x)),
             regrouping.expand(std::move(point.s))};
    undo_multipliers(pivots, constant, point.y);
    const auto value_of = [&](Index column) {
      const auto [matrix, b, i, j, value] = columns.place(column);
      return (i == j ? 1 : 2) * value_at(problem.blocks()[b], point.x[b], i, j);
    };
    for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot)
      columns.variables[pivot->column].set(point.x, pivot->solved(constant, value_of));
  }

  void redo(CompactSolution& point) const override {
    point = {gathered(point.y, kept), regrouping.restrict(point.x), regrouping.restrict(point.s)};
  }

  void reweigh(Weights& weights) const override {
    weights.rows = gathered(weights.rows, kept);
    weights.offset += weights.objective * offset;
  }

  const Problem& problem;
  Regrouping regrouping{problem};
  Columns columns{problem, regrouping};
  std::vector<Pivot> pivots;
  std::vector<Index> kept;
  double offset = 0;
};

// The shortest row that is stable enough, or zero.
Index choose_row(const std::vector<SparseRow>& rows, Index column, const std::vector<Index>& users) {
  const auto share = [&](Index i) {
    return i > 0 ? std::abs(rows[i].at(column).value) / rows[i].largest() : 0;
  };
  double least = 0;
  for (const Index i : users) least = std::max(least, kPivotShare * share(i));
  Index pivot = 0;
  for (const Index i : users) {
    if (i > 0 && share(i) >= least && (pivot == 0 || rows[i].size() < rows[pivot].size())) pivot = i;
  }
  return pivot;
}

// Matrix blocks make M dense as it is, so with them the data may double. Without them, no step may add to the
// data.
Elimination eliminate(const Problem& problem, const Columns& columns, const linalg::Poll& poll) {
  std::vector<Terms> rows(problem.rhs().size() + 1);
  for (const Entry& entry : problem.entries())
    rows[entry.matrix].emplace_back(columns.of(entry), Remainder{entry.value});
  const Index share = kRowsOfFill * std::ssize(problem.entries()) / std::ssize(rows);
  const bool may_fill = std::ranges::any_of(problem.blocks(), is_matrix);
  Elimination result(std::move(rows), problem.rhs(), std::ssize(columns.variables));
  std::vector<Index> order(columns.variables.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index v) { return result.most_users(v); });
  for (const Index v : order) {
    poll();
    const bool is_difference = columns.variables[v].ratio != 0;
    const Index row = choose_row(result.rows, v, result.users(v));
    const Index others = result.most_users(v) - 1;
    const Index length = result.rows[row].size() - (is_difference ? 1 : 0);
    Index room = std::ssize(problem.entries()) + 100000 - result.growth;
    if (!is_difference && std::ssize(result.rows) > kFewRows) room = std::min(room, share);
    if (row > 0 && (may_fill ? others * length <= room : others * (length - 1) <= others + length))
      result.pivot(row, v);
  }
  return result;
}

}  // namespace

Finding find_free_variables(Stage& stage, Context& context) {
  auto step = std::make_unique<FreeVariables>(stage.problem());
  if (step->columns.variables.empty()) return {};
  Elimination elimination = eliminate(stage.problem(), step->columns, context.watch.poll);
  if (elimination.pivots.empty()) return {};
  std::vector<bool> gone(step->regrouping.rows());
  std::vector<bool> solved(elimination.rows.size());
  for (const Pivot& pivot : elimination.pivots) {
    for (const Place place :
         {step->columns.variables[pivot.column].plus, step->columns.variables[pivot.column].minus})
      gone[step->regrouping.number(place.block, place.row)] = true;
    solved[pivot.row] = true;
  }
  step->regrouping.keep_all_but(gone);
  std::vector<Entry> entries;
  Vector rhs;
  for (Index i = 0; i < std::ssize(solved); ++i) {
    if (i > 0 && !solved[i]) {
      step->kept.push_back(i - 1);
      rhs.push_back(elimination.rhs[i].value);
    }
    for (const auto& [column, number] : std::exchange(elimination.rows[i].terms(), {})) {
      if (const auto moved = step->regrouping.locate(step->columns.place(column)))
        entries.push_back(
            {static_cast<std::int32_t>(rhs.size()), moved->block, moved->row, moved->column, number.value});
    }
  }
  step->pivots = std::move(elimination.pivots);
  step->offset = -elimination.rhs[0].value;
  Problem problem = ProblemAccess::make(step->regrouping.blocks(), std::move(rhs), std::move(entries));
  return {std::move(step), std::move(problem)};
}

}  // namespace krysdp::core
