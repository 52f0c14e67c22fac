// A semidefinite Fᵢ = L D Lᵀ with cᵢ = 0 says that X L = 0, as when a relaxation squares linear equations. If
// it is singular, the diagonal does not show that face. In the basis of X' = Lᵀ X L it is D, which does. Only
// the pivots' rows change, so sparse data stay sparse, or else the step is not taken.
#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "core/presolve/step.hpp"
#include "core/problem/one_signed.hpp"
#include "linalg/dense.hpp"

namespace krysdp::core {
namespace {

constexpr double kMostShearFill = 8;
constexpr double kLargestMultiplier = 10;
constexpr double kRoundedShare = 1e-13;

using Combination = std::map<std::int32_t, double>;
// The rows in which a matrix differs from the identity.
using BasisChange = std::map<std::int32_t, Combination>;

// Adds the upper triangle of Tᵀ E T, where E is one entry with its mirror image.
void add_congruent(const BasisChange& t, const Nonzero& entry, SparseBlock& out) {
  const auto first = t.find(entry.row);
  const auto second = t.find(entry.column);
  if (first == t.end() && second == t.end()) return out.push_back(entry);
  const Combination plain_first{{entry.row, 1}}, plain_second{{entry.column, 1}};
  for (const auto& [i, a] : first == t.end() ? plain_first : first->second) {
    for (const auto& [j, b] : second == t.end() ? plain_second : second->second) {
      if (entry.row == entry.column && i > j) continue;
      const double twice = i == j && entry.row != entry.column ? 2 : 1;
      out.push_back({std::min(i, j), std::max(i, j), twice * a * b * entry.value});
    }
  }
}

BlockMatrix slack_congruence(const BlockShape& shape, const BasisChange& t, const BlockMatrix& s) {
  SparseBlock entries;
  for_nonzeros(shape, s, [&](const Nonzero& entry) { add_congruent(t, entry, entries); });
  return from_nonzeros(shape, std::move(entries));
}

Vector times_rows(const BasisChange& t, Index width, View rows) {
  Vector result(rows.begin(), rows.end());
  for (const auto& [i, combination] : t) {
    const Span row = Span(result).subspan(i * width, width);
    std::ranges::fill(row, 0.0);
    for (const auto& [j, value] : combination) linalg::add(value, rows.subspan(j * width, width), row);
  }
  return result;
}

// T X Tᵀ.
BlockMatrix point_congruence(const BlockShape& shape, const BasisChange& t, BlockMatrix x) {
  if (const auto* factor = std::get_if<FactoredBlock>(&x))
    return FactoredBlock{factor->rank, times_rows(t, factor->rank, factor->rows)};
  const Index n = shape.order;
  Vector half = times_rows(t, n, to_dense(shape, std::move(x)));
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < i; ++j) std::swap(half[i * n + j], half[j * n + i]);
  }
  Vector whole = times_rows(t, n, half);
  linalg::symmetrise(n, whole.data());
  return whole;
}

struct Basis {
  BasisChange forth, back;  // Lᵀ and its inverse
};

class Shear final : public PresolveStep {
 public:
  Shear(const Problem& problem, std::map<std::int32_t, Basis> bases)
      : problem_(problem), bases_(std::move(bases)) {}

  void undo(CompactSolution& point, Reading /*reading*/) const override {
    for (const auto& [b, basis] : bases_) change(point, b, basis.back, basis.forth);
  }
  void redo(CompactSolution& point) const override {
    for (const auto& [b, basis] : bases_) change(point, b, basis.forth, basis.back);
  }
  [[nodiscard]] bool is_fragile() const override { return true; }

 private:
  void change(CompactSolution& point, std::int32_t b, const BasisChange& t,
              const BasisChange& inverse) const {
    point.x[b] = point_congruence(problem_.blocks()[b], t, std::move(point.x[b]));
    point.s[b] = slack_congruence(problem_.blocks()[b], inverse, point.s[b]);
  }

  const Problem& problem_;
  std::map<std::int32_t, Basis> bases_;
};

struct Pivot {
  std::int32_t row;
  double value;
  Combination multipliers;
};

// The pivots of a singular semidefinite matrix, taken from the rows that the data use least. Empty if it is
// not one, or has no sparse and stable factor.
std::vector<Pivot> factorise(const OneSigned& matrix, const std::vector<Index>& uses) {
  BasisChange rest;
  for (const Entry& entry : matrix.entries)
    rest[entry.row][entry.column] = rest[entry.column][entry.row] = entry.value / matrix.extreme;
  std::vector<std::pair<std::int32_t, double>> order;
  for (auto& [i, row] : rest) order.emplace_back(i, row[i]);
  std::ranges::stable_sort(order, {}, [&](const auto& row) { return uses[row.first]; });
  std::vector<Pivot> pivots;
  for (const auto& [p, diagonal] : order) {
    Combination row = std::move(rest.extract(p).mapped());
    const double pivot = row[p];
    for (const auto& [j, value] : row) {
      if (j != p) rest[j].erase(p);
    }
    std::erase_if(row,
                  [size = diagonal](const auto& at) { return std::abs(at.second) <= kRoundedShare * size; });
    if (row.empty()) continue;
    const auto is_unstable = [&](const auto& at) { return std::abs(at.second) > kLargestMultiplier * pivot; };
    if (pivot < 1e-6 * diagonal || std::ssize(row) > kLongestRow || std::ranges::any_of(row, is_unstable))
      return {};
    for (const auto& [i, a] : row) {
      for (const auto& [j, b] : row) {
        if (i != p && j != p) rest[i][j] -= a * b / pivot;
      }
    }
    for (auto& [j, value] : row) value /= pivot;
    pivots.push_back({p, pivot * matrix.extreme, std::move(row)});
  }
  return pivots.size() < order.size() ? pivots : std::vector<Pivot>{};
}

// False, with no change, if the pivots meet those of an earlier matrix, or their inverse is not sparse.
bool extend(const std::vector<Pivot>& pivots, Basis& basis, std::set<std::int32_t>& touched) {
  BasisChange back;
  for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot) {
    Combination row{{pivot->row, 1}};
    for (const auto& [j, value] : pivot->multipliers) {
      if (basis.forth.contains(j)) return false;
      if (j == pivot->row) continue;
      const auto later = back.find(j);
      for (const auto& [k, share] : later == back.end() ? Combination{{j, 1}} : later->second)
        row[k] -= value * share;
    }
    const auto is_large = [](const auto& at) { return std::abs(at.second) > kLargestMultiplier; };
    if (touched.contains(pivot->row) || std::ssize(row) > kLongestRow || std::ranges::any_of(row, is_large))
      return false;
    back[pivot->row] = std::move(row);
  }
  basis.back.merge(back);
  for (const Pivot& pivot : pivots) {
    basis.forth[pivot.row] = pivot.multipliers;
    for (const auto& [j, value] : pivot.multipliers) touched.insert(j);
  }
  return true;
}

}  // namespace

Finding find_shear(Stage& stage, Context& /*context*/) {
  const Problem& problem = stage.problem();
  std::vector<std::vector<Index>> uses;
  std::map<std::int32_t, Basis> bases;
  std::map<std::int32_t, std::set<std::int32_t>> touched;
  std::map<Index, std::vector<Pivot>> diagonals;
  for (const OneSigned& matrix : one_signed_matrices(problem)) {
    const std::int32_t b = matrix.entries.front().block;
    const BlockShape& shape = problem.blocks()[b];
    if (problem.rhs()[matrix.constraint] != 0 || matrix.is_diagonal || matrix.entries.back().block != b ||
        shape.kind != BlockKind::semidefinite)
      continue;
    if (uses.empty()) uses = row_uses(problem);
    std::vector<Pivot> pivots = factorise(matrix, uses[b]);
    if (!pivots.empty() && extend(pivots, bases[b], touched[b]))
      diagonals[matrix.constraint + 1] = std::move(pivots);
  }
  if (diagonals.empty()) return {};
  std::erase_if(bases, [](const auto& basis) { return basis.second.forth.empty(); });
  std::vector<Entry> entries;
  SparseBlock parts;
  for (const Entry& entry : problem.entries()) {
    parts.clear();
    if (const auto pivots = diagonals.find(entry.matrix); pivots != diagonals.end()) {
      for (const Pivot& pivot : std::exchange(pivots->second, {}))
        parts.push_back({pivot.row, pivot.row, pivot.value});
    } else if (const auto basis = bases.find(entry.block); basis != bases.end()) {
      add_congruent(basis->second.back, {entry.row, entry.column, entry.value}, parts);
    } else {
      entries.push_back(entry);
    }
    for (const auto [row, column, value] : parts)
      entries.push_back({entry.matrix, entry.block, row, column, value});
    if (static_cast<double>(entries.size()) > kMostShearFill * static_cast<double>(problem.entries().size()))
      return {};
  }
  return {std::make_unique<Shear>(problem, std::move(bases)),
          ProblemAccess::make(problem.blocks(), problem.rhs(), std::move(entries))};
}

}  // namespace krysdp::core
