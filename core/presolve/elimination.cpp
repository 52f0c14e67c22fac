#include "core/presolve/elimination.hpp"

#include <cmath>
#include <queue>

namespace krysdp::core {
namespace {

constexpr double kLeastPivot = 0.5;  // of the largest in its row
constexpr double kCancelledTerm = 1e-12;
constexpr double kCancelledRow = 1e-10;

Terms::const_iterator find_term(const Terms& row, std::int32_t column) {
  const auto found = std::ranges::lower_bound(row, column, {}, &Term::column);
  return found != row.end() && found->column == column ? found : row.end();
}

double largest_term(const Terms& row, std::int32_t except) {
  double largest = 0;
  for (const auto [column, value] : row) largest = std::max(largest, column != except ? std::abs(value) : 0);
  return largest;
}

// Of its large entries, the one whose column is shortest.
const Term* choose_term(const Terms& row, std::int32_t constant,
                        const std::vector<std::vector<std::int32_t>>& users) {
  const double largest = largest_term(row, constant);
  const Term* best = nullptr;
  for (const Term& term : row) {
    if (term.column != constant && std::abs(term.value) >= kLeastPivot * largest &&
        (best == nullptr || users[term.column].size() <= users[best->column].size()))
      best = &term;
  }
  return best;
}

}  // namespace

void add_terms(double factor, const Terms& other, Terms& row, Terms& spare) {
  spare.clear();
  auto own = row.begin();
  for (const auto [column, value] : other) {
    for (; own != row.end() && own->column < column; ++own) spare.push_back(*own);
    const double old = own != row.end() && own->column == column ? (own++)->value : 0;
    if (const double sum = old + factor * value; std::abs(sum) > kCancelledTerm * std::abs(old))
      spare.push_back({column, sum});
  }
  spare.insert(spare.end(), own, row.end());
  row.assign(spare.begin(), spare.end());
}

std::optional<Echelon> Echelon::of(std::vector<Terms> rows, std::int32_t columns, Index budget,
                                   const linalg::Poll& poll) {
  const std::int32_t constant = columns - 1;
  std::vector<std::vector<std::int32_t>> users(columns);  // some may have lost the column since
  std::vector<std::pair<double, double>>
      sizes;  // the largest term that has gone into each row, without and with the constant
  std::priority_queue<std::pair<Index, std::int32_t>, std::vector<std::pair<Index, std::int32_t>>,
                      std::greater<>>
      shortest;
  for (std::int32_t r = 0; r < std::ssize(rows); ++r) {
    for (const Term& term : rows[r]) users[term.column].push_back(r);
    shortest.emplace(std::ssize(rows[r]), r);
    sizes.emplace_back(largest_term(rows[r], constant), largest_term(rows[r], -1));
  }
  Echelon result;
  Terms spare;
  while (!shortest.empty() && budget > 0) {
    const auto [length, r] = shortest.top();
    shortest.pop();
    if (length != std::ssize(rows[r]) || length == 0) continue;
    if (result.pivots.size() % 1024 == 0) poll();
    const double size = largest_term(rows[r], constant);
    if (size <= kCancelledRow * sizes[r].first) {
      if (largest_term(rows[r], -1) > kCancelledRow * sizes[r].second) return std::nullopt;
      rows[r].clear();
      continue;
    }
    const Term* chosen = choose_term(rows[r], constant, users);
    Pivot& pivot = result.pivots.emplace_back(Pivot{r, chosen->column, chosen->value, {}, {}});
    rows[r].erase(rows[r].begin() + (chosen - rows[r].data()));
    pivot.rest = std::exchange(rows[r], {});
    for (const std::int32_t other : std::exchange(users[pivot.column], {})) {
      const auto found = find_term(rows[other], pivot.column);
      if (found == rows[other].end()) continue;
      const double factor = pivot.multiples.emplace_back(other, found->value / pivot.value).second;
      rows[other].erase(found);
      sizes[other] = {std::max(sizes[other].first, std::abs(factor) * size),
                      std::max(sizes[other].second, std::abs(factor) * sizes[r].second)};
      for (const Term& term : pivot.rest) {
        if (find_term(rows[other], term.column) == rows[other].end()) users[term.column].push_back(other);
      }
      add_terms(-factor, pivot.rest, rows[other], spare);
      budget -= std::ssize(rows[other]) + 1;
      shortest.emplace(std::ssize(rows[other]), other);
    }
  }
  return budget > 0 ? std::optional(std::move(result)) : std::nullopt;
}

Vector Echelon::combination_for(Span values, Index rows) const {
  Vector y(rows);
  for (const Pivot& pivot : pivots) {
    const double weight = y[pivot.row] = values[pivot.column] / pivot.value;
    for (const auto [column, value] : pivot.rest) values[column] -= weight * value;
  }
  for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot) {
    for (const auto& [later, factor] : pivot->multiples) y[pivot->row] -= factor * y[later];
  }
  return y;
}

void Echelon::complete(Span values) const {
  for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot) {
    double sum = 0;
    for (const auto [column, value] : pivot->rest) sum += value * values[column];
    values[pivot->column] = -sum / pivot->value;
  }
}

}  // namespace krysdp::core
