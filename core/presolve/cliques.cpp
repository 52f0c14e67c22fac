// Chordal conversion (Fukuda, Kojima, Murota and Nakata 2001). The data read X only on their joint pattern.
// If that is chordal, X has a semidefinite completion exactly if each clique's part is semidefinite, and S is
// semidefinite exactly if it is a sum of such parts. So a block becomes one block for each clique, and new
// constraints make each agree with its parent. Their multipliers are what splits S.
//
// X comes back as a completion of low rank: a factor with as many columns as the largest clique has rows.
#include <algorithm>
#include <cmath>

#include "core/presolve/clique_tree.hpp"
#include "core/presolve/step.hpp"
#include "linalg/dense/dense.hpp"

namespace krysdp::core {
namespace {

// The converted problem is more degenerate and needs more iterations, so each must be this many times
// cheaper.
constexpr double kLeastSaving = 25;

// Makes each part agree with its parent, and returns the shift of each row that puts all of them in the cone.
Vector reconcile(Index order, const std::vector<Clique>& cliques, std::vector<DenseBlock>& parts) {
  Vector shifts(order);
  for (Index c = std::ssize(cliques) - 1; c >= 0; --c) {
    const Clique& clique = cliques[c];
    const Index n = std::ssize(clique.rows);
    for (const std::int32_t j : clique.separator) {
      const Clique& parent = cliques[clique.parent];
      const Index to = clique.find(j) * n;
      const Index from = parent.find(j) * std::ssize(parent.rows);
      for (const std::int32_t i : clique.separator)
        parts[c][to + clique.find(i)] = parts[clique.parent][from + parent.find(i)];
    }
    const double shift = 1.01 * linalg::semidefinite_cone().violation(n, parts[c].data());
    for (Index i = 0; i < n; ++i)
      shifts[clique.rows[i]] =
          std::max(shifts[clique.rows[i]], shift + 1e-14 * std::abs(parts[c][i * (n + 1)]));
  }
  return shifts;
}

FactoredBlock complete(Index order, const std::vector<Clique>& cliques, std::vector<DenseBlock> parts) {
  const Vector shifts = reconcile(order, cliques, parts);
  Index rank = 0;
  for (const Clique& clique : cliques) rank = std::max<Index>(rank, std::ssize(clique.rows));
  FactoredBlock factor{rank, Vector(order * rank)};
  for (Index c = std::ssize(cliques) - 1; c >= 0; --c) {
    const Clique& clique = cliques[c];
    std::vector<std::int32_t> added;
    std::ranges::set_difference(clique.rows, clique.separator, std::back_inserter(added));
    const auto part = [&](const std::vector<std::int32_t>& rows) {
      Vector values;
      for (const std::int32_t j : added) {
        const double* column = &parts[c][clique.find(j) * clique.rows.size()];
        for (const std::int32_t i : rows) values.push_back(column[clique.find(i)] + (i == j ? shifts[i] : 0));
      }
      return values;
    };
    Vector known;
    for (const std::int32_t row : clique.separator)
      std::copy_n(&factor.rows[row * rank], rank, std::back_inserter(known));
    const Vector vectors = linalg::extend_vectors(rank, std::ssize(clique.separator), std::move(known),
                                                  std::ssize(added), part(clique.separator), part(added));
    for (Index k = 0; k < std::ssize(added); ++k)
      std::copy_n(&vectors[k * rank], rank, &factor.rows[added[k] * rank]);
  }
  return factor;
}

class Cliques final : public PresolveStep {
 public:
  // A block with no cliques stays as it is.
  Cliques(const Problem& problem, std::vector<std::vector<Clique>> blocks, Index links)
      : problem_(problem), blocks_(std::move(blocks)), links_(links) {}

  void undo(CompactSolution& point, Reading /*reading*/) const override {
    CompactSolution given{std::move(point.y), {}, {}};
    given.y.resize(problem_.rhs().size());
    std::size_t next = 0;
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      if (blocks_[b].empty()) {
        given.x.push_back(std::move(point.x[next]));
        given.s.push_back(std::move(point.s[next++]));
        continue;
      }
      std::vector<DenseBlock> parts;
      SparseBlock slack;
      for (const Clique& clique : blocks_[b]) {
        const BlockShape shape{BlockKind::semidefinite, static_cast<std::int32_t>(clique.rows.size())};
        parts.push_back(to_dense(shape, std::move(point.x[next])));
        for_nonzeros(shape, point.s[next++], [&](const Nonzero& entry) {
          slack.push_back({clique.rows[entry.row], clique.rows[entry.column], entry.value});
        });
      }
      given.x.emplace_back(complete(problem_.blocks()[b].order, blocks_[b], std::move(parts)));
      given.s.push_back(from_nonzeros(problem_.blocks()[b], std::move(slack)));
    }
    point = std::move(given);
  }

  // The parts of S are left at zero, so only X and y of a start carry over.
  void redo(CompactSolution& point) const override {
    CompactSolution split{point.y, {}, {}};
    split.y.resize(point.y.size() + links_);
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      if (blocks_[b].empty()) {
        split.x.push_back(std::move(point.x[b]));
        split.s.push_back(std::move(point.s[b]));
      }
      for (const Clique& clique : blocks_[b]) {
        DenseBlock x;
        for (const std::int32_t j : clique.rows) {
          for (const std::int32_t i : clique.rows)
            x.push_back(value_at(problem_.blocks()[b], point.x[b], i, j));
        }
        split.s.emplace_back(DenseBlock(x.size()));
        split.x.emplace_back(std::move(x));
      }
    }
    point = std::move(split);
  }

  // A disagreement of two cliques shows in the given constraints at about its own size.
  void reweigh(Weights& weights) const override {
    Vector norms = Stage(problem_).norms();
    for (std::size_t i = 0; i < norms.size(); ++i) norms[i] *= weights.rows[i];
    weights.rows.resize(norms.size() + links_,
                        linalg::norm(norms) / std::sqrt(static_cast<double>(norms.size())));
  }

 private:
  const Problem& problem_;
  std::vector<std::vector<Clique>> blocks_;
  Index links_;
};

struct Conversion {
  std::vector<BlockShape> shapes;
  Vector rhs;
  std::vector<Entry> entries;

  void keep(const BlockShape& shape, std::span<const Entry> own) {
    for (Entry entry : own) {
      entry.block = static_cast<std::int32_t>(shapes.size());
      entries.push_back(entry);
    }
    shapes.push_back(shape);
  }

  void convert(const CliqueTree& tree, std::span<const Entry> own) {
    const std::vector<Clique>& cliques = tree.cliques();
    const Index first = std::ssize(shapes);
    const auto add = [&](std::size_t matrix, Index c, std::int32_t row, std::int32_t column, double value) {
      entries.push_back({static_cast<std::int32_t>(matrix), static_cast<std::int32_t>(first + c),
                         cliques[c].find(row), cliques[c].find(column), value});
    };
    const std::vector<Index> homes = tree.assign(own);
    for (std::size_t k = 0; k < own.size(); ++k)
      add(own[k].matrix, homes[k], own[k].row, own[k].column, own[k].value);
    for (Index c = 0; c < std::ssize(cliques); ++c) {
      shapes.push_back({BlockKind::semidefinite, static_cast<std::int32_t>(cliques[c].rows.size())});
      const std::vector<std::int32_t>& shared = cliques[c].separator;
      for (std::size_t i = 0; i < shared.size(); ++i) {
        for (std::size_t j = i; j < shared.size(); ++j) {
          rhs.push_back(0);
          add(rhs.size(), c, shared[i], shared[j], i == j ? 1 : 0.5);
          add(rhs.size(), cliques[c].parent, shared[i], shared[j], i == j ? -1 : -0.5);
        }
      }
    }
  }
};

std::optional<CliqueTree> paying_tree(const BlockShape& shape, std::span<const Entry> entries,
                                      const linalg::Poll& poll) {
  if (cone_of(shape).stride(shape.order) <= linalg::kSharedOrder) return std::nullopt;
  double constraints = 0;
  Index in_one = 0;
  for (std::size_t k = 0; k < entries.size(); ++k) {
    const bool next = k == 0 || entries[k].matrix != entries[k - 1].matrix;
    constraints += next ? 1 : 0;
    in_one = next ? 1 : in_one + 1;
    if (8 * in_one > stored_size(shape)) return std::nullopt;  // it is dense at a glance
  }
  // Matrix-free steps spare the unconverted block the factor of M.
  const double whole =
      std::min(block_iteration_work(shape.order, constraints), 10 * block_iteration_work(shape.order, 0));
  return cheapest_tree(shape.order, entries, whole / kLeastSaving, poll);
}

}  // namespace

Finding find_cliques(Stage& stage, Context& context) {
  const Problem& problem = stage.problem();
  if (layout_of(problem).largest_stride() <= linalg::kSharedOrder) return {};
  std::vector<std::vector<Entry>> by_block(problem.blocks().size());
  for (const Entry& entry : problem.entries()) by_block[entry.block].push_back(entry);
  std::vector<std::optional<CliqueTree>> trees;
  for (std::size_t b = 0; b < by_block.size(); ++b) {
    context.watch.poll();
    trees.push_back(paying_tree(problem.blocks()[b], by_block[b], context.watch.poll));
  }
  if (std::ranges::none_of(trees, [](const auto& tree) { return tree.has_value(); })) return {};
  Conversion conversion{{}, problem.rhs(), {}};
  std::vector<std::vector<Clique>> cliques(by_block.size());
  for (std::size_t b = 0; b < by_block.size(); ++b) {
    if (const std::optional<CliqueTree>& tree = trees[b]) {
      conversion.convert(*tree, by_block[b]);
      cliques[b] = tree->cliques();
    } else {
      conversion.keep(problem.blocks()[b], by_block[b]);
    }
  }
  const Index links = std::ssize(conversion.rhs) - std::ssize(problem.rhs());
  return {std::make_unique<Cliques>(problem, std::move(cliques), links),
          ProblemAccess::make(std::move(conversion.shapes), std::move(conversion.rhs),
                              std::move(conversion.entries))};
}

}  // namespace krysdp::core
