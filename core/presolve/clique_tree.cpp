#include "core/presolve/clique_tree.hpp"

#include <algorithm>
#include <numeric>
#include <random>
#include <utility>

#include "linalg/factor/fill.hpp"
#include "linalg/factor/sparse_cholesky.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::core {
namespace {

constexpr double kMostFill = 0.1;  // of n², in the factor

double pairs_of(std::size_t count) {
  return static_cast<double>(count * (count + 1)) / 2;
}

// The strict lower triangle of the joint pattern, with rows and columns renumbered.
linalg::SparseMatrix joint_pattern(std::span<const Entry> entries, const std::vector<Index>& numbers) {
  std::vector<linalg::Triplet> places;
  for (const Entry& entry : entries) {
    const auto [column, row] = std::minmax(numbers[entry.row], numbers[entry.column]);
    if (row != column) places.push_back({row, column, 1});
  }
  return linalg::SparseMatrix::of_places(std::ssize(numbers), std::move(places));
}

}  // namespace

double block_iteration_work(double order, double constraints) {
  return linalg::work::kIterationProducts * linalg::work::product(order) +
         4 * linalg::work::kGather * constraints * constraints + linalg::work::cholesky(constraints);
}

std::int32_t Clique::find(std::int32_t row) const {
  const auto found = std::ranges::lower_bound(rows, row);
  return found != rows.end() && *found == row ? static_cast<std::int32_t>(found - rows.begin()) : -1;
}

// A symbolic factorisation, in which a column joins the clique of a child whose separator it has in full.
CliqueTree::CliqueTree(Index order, std::span<const Entry> entries, unsigned seed) : top_(order) {
  const auto n = static_cast<double>(order);
  std::vector<Index> numbers(order);
  std::iota(numbers.begin(), numbers.end(), 0);
  std::mt19937_64 random(seed);
  for (Index k = 1; k < order && seed > 0; ++k) std::swap(numbers[k], numbers[random() % (k + 1)]);
  const linalg::SparseMatrix pattern = joint_pattern(entries, numbers);
  if (linalg::fills_in(pattern)) return;
  const linalg::SparseCholesky analysis(pattern, linalg::SparseCholesky::Form::lower,
                                        linalg::SparseCholesky::Use::often);
  if (analysis.nonzeros() > kMostFill * n * n) return;
  std::vector<Index> shuffled(order);
  for (Index k = 0; k < order; ++k) shuffled[numbers[k]] = k;
  std::vector<Index> source(order);
  for (Index k = 0; k < order; ++k) source[k] = shuffled[analysis.permutation()[k]];
  for (Index k = 0; k < order; ++k) numbers[source[k]] = k;
  const linalg::SparseMatrix lower = joint_pattern(entries, numbers);

  std::vector<Clique> found(order);  // under its last column, in the numbers of the elimination
  std::vector<std::vector<Index>> children(order);
  std::vector<Index> seen_in(order, -1);
  for (std::int32_t j = 0; j < order; ++j) {
    std::vector<std::int32_t> below;
    const auto note = [&](Index row) {
      if (row != j && std::exchange(seen_in[row], j) != j) below.push_back(static_cast<std::int32_t>(row));
    };
    std::for_each(lower.rows() + lower.begin(j), lower.rows() + lower.end(j), note);
    for (const Index child : children[j]) std::ranges::for_each(found[child].separator, note);
    const auto heir = std::ranges::find(children[j], below.size() + 1,
                                        [&](Index child) { return found[child].separator.size(); });
    if (heir != children[j].end()) found[j].rows = std::exchange(found[*heir], {}).rows;
    found[j].rows.push_back(j);
    if (!below.empty()) children[std::ranges::min(below)].push_back(j);
    found[j].separator = std::move(below);
  }
  for (Clique& clique : found) {
    if (clique.rows.empty()) continue;
    for (const std::int32_t row : clique.rows) top_[source[row]] = std::ssize(cliques_);
    cliques_.push_back(std::move(clique));
  }
  for (Clique& clique : cliques_) {
    if (!clique.separator.empty()) clique.parent = top_[source[std::ranges::min(clique.separator)]];
    clique.rows.insert(clique.rows.end(), clique.separator.begin(), clique.separator.end());
    for (auto* rows : {&clique.rows, &clique.separator}) {
      for (std::int32_t& row : *rows) row = static_cast<std::int32_t>(source[row]);
      std::ranges::sort(*rows);
    }
  }
}

// An entry can always go to the earlier of its two rows' last cliques. Those off the diagonal go first,
// because they have the least choice.
std::vector<Index> CliqueTree::assign(std::span<const Entry> entries) const {
  constexpr std::size_t kRemembered = 16;
  std::vector<Index> result(entries.size());
  for (std::size_t first = 0, last = 0; first < entries.size(); first = last) {
    while (last < entries.size() && entries[last].matrix == entries[first].matrix) ++last;
    std::vector<Index> used;
    for (const bool diagonal : {false, true}) {
      for (std::size_t k = first; k < last; ++k) {
        const Entry& entry = entries[k];
        if ((entry.row == entry.column) != diagonal) continue;
        const auto fitting = std::ranges::find_if(used, [&](Index c) {
          return cliques_[c].find(entry.row) >= 0 && cliques_[c].find(entry.column) >= 0;
        });
        result[k] = fitting != used.end() ? *fitting : std::min(top_[entry.row], top_[entry.column]);
        if (fitting != used.end() || entry.matrix == 0) continue;
        used.insert(used.begin(), result[k]);
        used.resize(std::min(used.size(), kRemembered));
      }
    }
  }
  return result;
}

void CliqueTree::merge(std::span<const Entry> entries) {
  const Index count = std::ssize(cliques_);
  Vector own(count);    // the given constraints that touch each clique
  Vector links(count);  // and those that tie it to its neighbours
  std::vector<std::int32_t> last_matrix(count);
  const std::vector<Index> homes = assign(entries);
  double matrices = 0;
  for (std::size_t k = 0; k < entries.size(); ++k) {
    own[homes[k]] += std::exchange(last_matrix[homes[k]], entries[k].matrix) != entries[k].matrix ? 1 : 0;
    matrices += k == 0 || entries[k].matrix != entries[k - 1].matrix ? 1 : 0;
  }
  for (Index c = 0; c < count; ++c) {
    links[c] += pairs_of(cliques_[c].separator.size());
    if (cliques_[c].parent >= 0) links[cliques_[c].parent] += pairs_of(cliques_[c].separator.size());
  }
  const auto cost = [&](std::size_t rows, double given, double tied) {
    return block_iteration_work(static_cast<double>(rows), std::min(given, matrices) + tied);
  };
  std::vector<Index> heirs(count, -1);
  for (Index c = 0; c < count; ++c) {
    Clique& child = cliques_[c];
    const Index p = child.parent;
    const double alone = cost(child.rows.size(), own[c], links[c]);
    const double tied = p < 0 ? 0 : links[c] + links[p] - 2 * pairs_of(child.separator.size());
    if (p < 0 || cost(cliques_[p].rows.size() + child.rows.size() - child.separator.size(), own[c] + own[p],
                      tied) >= alone + cost(cliques_[p].rows.size(), own[p], links[p])) {
      work_ += alone;
      continue;
    }
    std::vector<std::int32_t> rows;
    std::ranges::set_union(std::exchange(child.rows, {}), cliques_[p].rows, std::back_inserter(rows));
    cliques_[p].rows = std::move(rows);
    own[p] += own[c];
    links[p] = tied;
    heirs[c] = p;
  }
  std::vector<Index> numbers(count);
  for (Index c = 0, next = 0; c < count; ++c) numbers[c] = heirs[c] < 0 ? next++ : 0;
  for (Index c = count - 1; c >= 0; --c) numbers[c] = numbers[heirs[c] < 0 ? c : heirs[c]];
  std::erase_if(cliques_, [](const Clique& clique) { return clique.rows.empty(); });
  for (Clique& clique : cliques_) clique.parent = clique.parent < 0 ? -1 : numbers[clique.parent];
  for (Index& top : top_) top = numbers[top];
}

// An iteration's work grows with the sixth power of the widest separators, and those hang on how the ordering
// breaks ties. So other ties are tried, for as long as the search costs less than it may save.
std::optional<CliqueTree> cheapest_tree(Index order, std::span<const Entry> entries, double ceiling,
                                        const linalg::Poll& poll) {
  constexpr double kWorkPerEntry = 4e4;  // of one try
  constexpr double kStake = 0.2;         // of an iteration
  constexpr double kIterations = 3;      // whose savings go back into the search
  constexpr unsigned kMostTries = 100;
  CliqueTree best(order, entries, 0);
  if (best.cliques().empty()) return std::nullopt;
  best.merge(entries);
  const double first = best.work();
  if (first > ceiling) return std::nullopt;
  const double try_work = kWorkPerEntry * static_cast<double>(entries.size());
  for (unsigned seed = 1;
       seed < kMostTries && seed * try_work < std::min(kStake * first + kIterations * (first - best.work()),
                                                       kIterations * best.work());
       ++seed) {
    poll();
    CliqueTree tree(order, entries, seed);
    tree.merge(entries);
    if (!tree.cliques().empty() && tree.work() < best.work()) best = std::move(tree);
  }
  return best;
}

}  // namespace krysdp::core
