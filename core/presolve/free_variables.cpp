// Two numbers of X whose columns are opposite, cost included, are a free variable written as a difference.
// Seen from y, they are an equality written as two inequalities. Either way one side has no interior. So one
// constraint is solved for the variable, and substituted in the others (Kobayashi, Nakata and Kojima 2007).
#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "core/presolve/parallels.hpp"
#include "core/presolve/regrouping.hpp"
#include "core/presolve/step.hpp"

namespace krysdp::core {
namespace {

// A pivot is at least this share of the largest in its column, with each row scaled to its largest entry.
constexpr double kPivotShare = 0.1;
// A difference below this share of its terms is rounding.
constexpr double kCancelled = 1e-14;

using Row = std::vector<Entry>;

auto place_in_row(const Entry& entry) {
  return std::tuple(entry.block, entry.row, entry.column);
}

double difference(double a, double b) {
  return std::abs(a - b) <= kCancelled * std::abs(a) ? 0 : a - b;
}

double coefficient(const Row& row, Place place) {
  const std::tuple key(place.block, place.row, place.row);
  const auto found = std::ranges::lower_bound(row, key, {}, place_in_row);
  return found != row.end() && place_in_row(*found) == key ? found->value : 0;
}

// row − factor × pivot.
Row eliminated(const Row& row, double factor, const Row& pivot) {
  Row result;
  auto own = row.begin();
  for (Entry entry : pivot) {
    while (own != row.end() && place_in_row(*own) < place_in_row(entry)) result.push_back(*own++);
    const bool shared = own != row.end() && place_in_row(*own) == place_in_row(entry);
    entry.value = difference(shared ? own++->value : 0, factor * entry.value);
    if (entry.value != 0) result.push_back(entry);
  }
  result.insert(result.end(), own, row.end());
  return result;
}

// The variable is plus − ratio × minus.
struct FreeVariable {
  Place plus, minus;
  double ratio;
  std::vector<Index> users;  // matrices that hold it, or once did
};

struct Substitution {
  FreeVariable variable;
  Index pivot;  // the matrix that was solved for it
  Row row;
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
      const double value = rest / coefficient(step->row, step->variable.plus);
      const Place place = value > 0 ? step->variable.plus : step->variable.minus;
      std::get<DenseBlock>(point.x[place.block])[place.row] =
          value > 0 ? value : -value / step->variable.ratio;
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

std::vector<FreeVariable> differences_in(const Problem& problem, const Regrouping& numbering) {
  std::vector<linalg::Triplet> triplets;
  std::vector<Place> places(numbering.rows());
  for (const auto& [matrix, block, row, column, value] : problem.entries()) {
    if (!cone_of(problem.blocks()[block]).separable()) continue;
    triplets.push_back({matrix, numbering.number(block, row), value});
    places[triplets.back().column] = {block, row};
  }
  const linalg::SparseMatrix columns(std::ssize(problem.rhs()) + 1, numbering.rows(), triplets);
  std::vector<FreeVariable> result;
  for (const auto [first, second, ratio] : find_opposites(columns)) {
    result.push_back({places[first],
                      places[second],
                      ratio,
                      {columns.rows() + columns.begin(first), columns.rows() + columns.end(first)}});
  }
  std::ranges::stable_sort(result, {}, [](const FreeVariable& variable) { return variable.users.size(); });
  return result;
}

// Gaussian elimination on the rows, for as long as the data no more than double.
class Elimination {
 public:
  Elimination(const Problem& problem, const Regrouping& numbering, std::vector<FreeVariable> free)
      : rows(problem.rhs().size() + 1),
        rhs{0},
        numbering_(numbering),
        variables_(std::move(free)),
        variable_at_(numbering.rows(), -1),
        room_(std::ssize(problem.entries()) + 100000) {
    rhs.insert(rhs.end(), problem.rhs().begin(), problem.rhs().end());
    for (const Entry& entry : problem.entries()) rows[entry.matrix].push_back(entry);
    for (Index v = 0; v < std::ssize(variables_); ++v)
      variable_at_[numbering.number(variables_[v].plus.block, variables_[v].plus.row)] = v;
  }

  std::vector<Substitution> run(const linalg::Poll& poll) {
    std::vector<Substitution> result;
    for (FreeVariable& variable : variables_) {
      poll();
      std::ranges::sort(variable.users);
      variable.users.erase(std::unique(variable.users.begin(), variable.users.end()), variable.users.end());
      std::erase_if(variable.users, [&](Index i) { return coefficient(rows[i], variable.plus) == 0; });
      const Index pivot = choose_pivot(variable);
      if (pivot > 0 && (std::ssize(variable.users) - 1) * std::ssize(rows[pivot]) <= room_)
        result.push_back(substitute(variable, pivot));
    }
    return result;
  }

  std::vector<Row> rows;  // a pivot's row is left empty
  Vector rhs;             // the objective's is minus its offset

 private:
  // The shortest row that is stable enough, or zero.
  [[nodiscard]] Index choose_pivot(const FreeVariable& variable) const {
    Vector shares;
    for (const Index i : variable.users) {
      double largest = 0;
      for (const Entry& entry : i > 0 ? std::span(rows[i]) : std::span<const Entry>())
        largest = std::max(largest, std::abs(entry.value));
      shares.push_back(i > 0 ? std::abs(coefficient(rows[i], variable.plus)) / largest : 0);
    }
    const double least = kPivotShare * linalg::largest_magnitude(shares);
    Index pivot = 0;
    for (std::size_t k = 0; k < shares.size(); ++k) {
      const Index i = variable.users[k];
      if (i > 0 && shares[k] >= least && (pivot == 0 || rows[i].size() < rows[pivot].size())) pivot = i;
    }
    return pivot;
  }

  Substitution substitute(const FreeVariable& variable, Index pivot) {
    Substitution step{variable, pivot, std::exchange(rows[pivot], {}), rhs[pivot], {}};
    for (const Index i : step.variable.users) {
      if (i == pivot) continue;
      const double factor = coefficient(rows[i], variable.plus) / coefficient(step.row, variable.plus);
      room_ += std::ssize(rows[i]);
      rows[i] = eliminated(rows[i], factor, step.row);
      room_ -= std::ssize(rows[i]);
      rhs[i] = difference(rhs[i], factor * step.rhs);
      step.multiples.emplace_back(i, factor);
      for (const Entry& entry : step.row) {
        if (const Index v = variable_at_[numbering_.number(entry.block, entry.row)]; v >= 0)
          variables_[v].users.push_back(i);
      }
    }
    return step;
  }

  const Regrouping& numbering_;
  std::vector<FreeVariable> variables_;
  std::vector<Index> variable_at_;
  Index room_;
};

}  // namespace

Finding find_free_variables(Stage& stage, Context& context) {
  const Problem& problem = stage.problem();
  Regrouping regrouping(problem);
  std::vector<FreeVariable> variables = differences_in(problem, regrouping);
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
      rhs.push_back(elimination.rhs[i]);
    }
    for (Entry entry : elimination.rows[i]) {
      entry.matrix = static_cast<std::int32_t>(kept.size());
      if (const auto moved = regrouping.locate(entry)) entries.push_back(*moved);
    }
  }
  Finding finding{.problem = ProblemAccess::make(regrouping.blocks(), std::move(rhs), std::move(entries))};
  finding.step = std::make_unique<FreeVariables>(problem, std::move(regrouping), std::move(substitutions),
                                                 std::move(kept), -elimination.rhs[0]);
  return finding;
}

}  // namespace krysdp::core
