// One constraint is solved for a free variable, and substituted in the others (Kobayashi, Nakata and Kojima
// 2007). That takes a row from M, and is done wherever it causes little fill.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/presolve/differences.hpp"
#include "core/presolve/sparse_row.hpp"
#include "core/presolve/step.hpp"

namespace krysdp::core {
namespace {

// A pivot is at least this share of the largest in its column, with each row scaled to its largest entry.
constexpr double kPivotShare = 0.1;

// With more constraints than this, one less is worth only the fill of this many of them. A difference is
// worth more, since the papers' methods have no other way with it.
constexpr Index kFewRows = 2000;
constexpr Index kRowsOfFill = 10;

struct Substitution {
  FreeVariable variable;
  Index pivot;  // the matrix that was solved for it
  double coefficient;
  std::vector<Entry> row;
  double rhs;
  std::vector<std::pair<Index, double>> multiples;  // of the pivot, that other matrices lost
};

class FreeVariables final : public PresolveStep {
 public:
  FreeVariables(const Problem& problem, Regrouping regrouping, std::vector<Substitution> substitutions,
                std::vector<Index> kept, double offset)
      : problem_(problem),
        regrouping_(std::move(regrouping)),
        substitutions_(std::move(substitutions)),
        kept_(std::move(kept)),
        offset_(offset) {}

  void undo(CompactSolution& point, Reading reading) const override {
    const double constant = reading == Reading::point ? 1 : 0;
    point.y = scattered(point.y, kept_, std::ssize(problem_.rhs()));
    point.x = regrouping_.expand(std::move(point.x));
    point.s = regrouping_.expand(std::move(point.s));
    for (auto step = substitutions_.rbegin(); step != substitutions_.rend(); ++step) {
      for (const auto& [matrix, factor] : step->multiples) {
        point.y[step->pivot - 1] += factor * (matrix == 0 ? constant : -point.y[matrix - 1]);
      }
      double rest = constant * step->rhs;
      for (const auto& [matrix, block, row, column, value] : step->row) {
        rest -=
            (row == column ? 1 : 2) * value * value_at(problem_.blocks()[block], point.x[block], row, column);
      }
      step->variable.set(point.x, rest / step->coefficient);
    }
  }

  void redo(CompactSolution& point) const override {
    point = {gathered(point.y, kept_), regrouping_.restrict(point.x), regrouping_.restrict(point.s)};
  }

  void reweigh(Weights& weights) const override {
    weights.rows = gathered(weights.rows, kept_);
    weights.offset += weights.objective * offset_;
  }

 private:
  const Problem& problem_;
  Regrouping regrouping_;
  std::vector<Substitution> substitutions_;
  std::vector<Index> kept_;
  double offset_;
};

std::vector<FreeVariable> free_variables_in(const Problem& problem, const Regrouping& numbering) {
  std::vector<FreeVariable> result = differences_in(problem, numbering);
  for (std::int32_t b = 0; b < std::ssize(problem.blocks()); ++b) {
    for (std::int32_t i = 0; problem.blocks()[b].kind == BlockKind::free && i < problem.blocks()[b].order;
         ++i)
      result.push_back({{b, i}, {b, i}, 0});
  }
  return result;
}

// Gaussian elimination on the rows. Matrix blocks make M dense as it is, so with them the data may double.
// Without them, no step may add to the data.
class Elimination {
 public:
  Elimination(const Problem& problem, const Regrouping& numbering, std::vector<FreeVariable> free)
      : rows(problem.rhs().size() + 1),
        rhs(1),
        numbering_(numbering),
        variables_(std::move(free)),
        variable_at_(numbering.rows(), -1),
        users_(variables_.size()),
        may_fill_(std::ranges::any_of(problem.blocks(), is_matrix)),
        room_(std::ssize(problem.entries()) + 100000),
        share_(kRowsOfFill * std::ssize(problem.entries()) / std::ssize(rows)) {
    for (const double value : problem.rhs()) rhs.push_back({value});
    for (Index v = 0; v < std::ssize(variables_); ++v)
      variable_at_[numbering.number(variables_[v].plus.block, variables_[v].plus.row)] = v;
    for (const Entry& entry : problem.entries()) {
      rows[entry.matrix].append(entry);
      note_user(entry, entry.matrix);
    }
  }

  std::vector<Substitution> run(const linalg::Poll& poll) {
    std::vector<Index> order(variables_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](Index v) { return users_[v].size(); });
    std::vector<Substitution> result;
    for (const Index v : order) {
      poll();
      const FreeVariable& variable = variables_[v];
      std::vector<Index> users = std::move(users_[v]);
      variable_at_[numbering_.number(variable.plus.block, variable.plus.row)] = -1;
      std::ranges::sort(users);
      users.erase(std::unique(users.begin(), users.end()), users.end());
      std::erase_if(users, [&](Index i) { return rows[i].coefficient(variable.plus) == 0; });
      const Index pivot = choose_pivot(variable, users);
      const Index others = std::ssize(users) - 1;
      const Index length = rows[pivot].size() - (variable.ratio != 0 ? 1 : 0);
      const Index room =
          variable.ratio != 0 || std::ssize(rows) <= kFewRows ? room_ : std::min(room_, share_);
      const bool cheap = may_fill_ ? others * length <= room : others * (length - 1) <= others + length;
      if (pivot > 0 && cheap) result.push_back(substitute(variable, users, pivot));
    }
    return result;
  }

  std::vector<SparseRow> rows;  // a pivot's row is left empty
  std::vector<Remainder> rhs;   // the objective's is minus its offset

 private:
  void note_user(const Entry& entry, Index matrix) {
    if (const Index v = variable_at_[numbering_.number(entry.block, entry.row)]; v >= 0)
      users_[v].push_back(matrix);
  }

  // The shortest row that is stable enough, or zero.
  [[nodiscard]] Index choose_pivot(const FreeVariable& variable, const std::vector<Index>& users) const {
    const auto share = [&](Index i) {
      return i > 0 ? std::abs(rows[i].coefficient(variable.plus)) / rows[i].largest() : 0;
    };
    double least = 0;
    for (const Index i : users) least = std::max(least, kPivotShare * share(i));
    Index pivot = 0;
    for (const Index i : users) {
      if (i > 0 && share(i) >= least && (pivot == 0 || rows[i].size() < rows[pivot].size())) pivot = i;
    }
    return pivot;
  }

  Substitution substitute(const FreeVariable& variable, const std::vector<Index>& users, Index pivot) {
    Substitution step{variable,         pivot, rows[pivot].coefficient(variable.plus), rows[pivot].release(),
                      rhs[pivot].value, {}};
    for (const Index i : users) {
      if (i == pivot) continue;
      const double factor = rows[i].coefficient(variable.plus) / step.coefficient;
      room_ += rows[i].size();
      rows[i].subtract(factor, step.row);
      room_ -= rows[i].size();
      rhs[i].subtract(factor * step.rhs);
      step.multiples.emplace_back(i, factor);
      for (const Entry& entry : step.row) note_user(entry, i);
    }
    return step;
  }

  const Regrouping& numbering_;
  std::vector<FreeVariable> variables_;
  std::vector<Index> variable_at_;
  std::vector<std::vector<Index>> users_;  // matrices that hold a variable, or once did
  bool may_fill_;
  Index room_, share_;  // for the fill of all steps, and of one
};

}  // namespace

Finding find_free_variables(Stage& stage, Context& context) {
  const Problem& problem = stage.problem();
  Regrouping regrouping(problem);
  std::vector<FreeVariable> variables = free_variables_in(problem, regrouping);
  if (variables.empty()) return {};
  Elimination elimination(problem, regrouping, std::move(variables));
  std::vector<Substitution> substitutions = elimination.run(context.watch.poll);
  if (substitutions.empty()) return {};

  std::vector<bool> gone(regrouping.rows());
  std::vector<bool> solved(elimination.rows.size());
  for (const Substitution& step : substitutions) {
    for (const Place place : {step.variable.plus, step.variable.minus})
      gone[regrouping.number(place.block, place.row)] = true;
    solved[step.pivot] = true;
  }
  regrouping.keep_all_but(gone);
  std::vector<Index> kept;
  std::vector<Entry> entries;
  Vector rhs;
  for (Index i = 0; i < std::ssize(solved); ++i) {
    if (i > 0 && !solved[i]) {
      kept.push_back(i - 1);
      rhs.push_back(elimination.rhs[i].value);
    }
    for (Entry entry : elimination.rows[i].release()) {
      entry.matrix = static_cast<std::int32_t>(kept.size());
      if (const auto moved = regrouping.locate(entry)) entries.push_back(*moved);
    }
  }
  Finding finding{.problem = ProblemAccess::make(regrouping.blocks(), std::move(rhs), std::move(entries))};
  finding.step = std::make_unique<FreeVariables>(problem, std::move(regrouping), std::move(substitutions),
                                                 std::move(kept), -elimination.rhs[0].value);
  return finding;
}

}  // namespace krysdp::core
