// A component is a set of rows of one block that no matrix links to its other rows. X can be zero between
// components, and S has to be. So each becomes a block, and those of order 1 join in one diagonal block, or
// in one free block. A second-order cone stays whole. Where no constraint reaches, X = 0 and S = −F₀.
#include "core/presolve/regrouping.hpp"
#include "core/presolve/step.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/sparse/disjoint_sets.hpp"

namespace krysdp::core {
namespace {

class Components final : public PresolveStep {
 public:
  Components(Regrouping regrouping, std::vector<SparseBlock> idle_slack)
      : regrouping_(std::move(regrouping)), idle_slack_(std::move(idle_slack)) {}

  void undo(CompactSolution& point, Reading /*reading*/) const override {
    point.x = regrouping_.expand(std::move(point.x));
    point.s = regrouping_.expand(std::move(point.s), idle_slack_);
  }
  void redo(CompactSolution& point) const override {
    point.x = regrouping_.restrict(point.x);
    point.s = regrouping_.restrict(point.s);
  }

 private:
  Regrouping regrouping_;
  std::vector<SparseBlock> idle_slack_;
};

// If −F₀ has a negative eigenvalue on an unconstrained component, X can grow without bound along its
// eigenvector. In other cones it can grow along the projection of F₀.
CompactSolution unconstrained_ray(const Problem& problem, const Regrouping& idle,
                                  const std::vector<SparseBlock>& slack, Context& context) {
  constexpr double kMatrices = 5;
  CompactSolution ray = zero_point(problem);
  for (std::size_t b = 0; b < slack.size(); ++b) ray.s[b] = from_nonzeros(problem.blocks()[b], slack[b]);
  double numbers = 0;
  for (const BlockShape& shape : idle.blocks()) numbers += static_cast<double>(stored_size(shape));
  const Lease lease(context.ledger, kMatrices * sizeof(double) * numbers, "this problem");
  std::vector<BlockMatrix> parts = idle.restrict(ray.s);
  for (std::size_t b = 0; b < parts.size(); ++b) {
    const Index n = idle.blocks()[b].order;
    Vector vectors = to_dense(idle.blocks()[b], parts[b]);
    const double largest = linalg::largest_magnitude(vectors);
    for (double& value : vectors) value /= largest;
    if (!is_matrix(idle.blocks()[b])) {
      linalg::scale(-1, vectors, vectors);
      cone_of(idle.blocks()[b]).project(n, vectors.data());
      parts[b] = std::move(vectors);
      continue;
    }
    Vector values(n);
    linalg::eigen(n, vectors.data(), values.data(), true);
    vectors.resize(n);
    parts[b] = values[0] < -1e-14 ? BlockMatrix(to_dense(idle.blocks()[b], FactoredBlock{1, vectors}))
                                  : SparseBlock();
  }
  ray.x = idle.expand(std::move(parts));
  return ray;
}

// Adds each component to one of the two regroupings, or to neither if it has no entries.
void group_components(const Problem& problem, Regrouping& kept, Regrouping& idle) {
  linalg::DisjointSets sets(kept.rows());
  for (const Entry& entry : problem.entries()) {
    if (entry.row != entry.column)
      sets.join(kept.number(entry.block, entry.row), kept.number(entry.block, entry.column));
  }
  for (std::int32_t b = 0; b < std::ssize(problem.blocks()); ++b) {
    for (std::int32_t row = 1; is_rigid(problem.blocks()[b]) && row < problem.blocks()[b].order; ++row)
      sets.join(kept.number(b, 0), kept.number(b, row));
  }
  std::vector<bool> constrained(kept.rows());
  std::vector<bool> costly(kept.rows());
  for (const Entry& entry : problem.entries()) {
    (entry.matrix == 0 ? costly : constrained)[sets.find(kept.number(entry.block, entry.row))] = true;
  }
  std::vector<Place> scalars;
  std::vector<Place> free;
  for (std::int32_t b = 0; b < std::ssize(problem.blocks()); ++b) {
    const BlockShape& shape = problem.blocks()[b];
    const Index first = kept.number(b, 0);
    std::vector<std::vector<Place>> groups(shape.order);
    for (std::int32_t row = 0; row < shape.order; ++row)
      groups[sets.find(first + row) - first].push_back({b, row});
    for (Index root = 0; root < shape.order; ++root) {
      if (!constrained[first + root]) {
        if (costly[first + root]) idle.add_block(shape.kind, std::move(groups[root]));
      } else if (groups[root].size() == 1) {
        (shape.kind == BlockKind::free ? free : scalars).push_back(groups[root].front());
      } else {
        kept.add_block(shape.kind, std::move(groups[root]));
      }
    }
  }
  if (!scalars.empty()) kept.add_block(BlockKind::diagonal, std::move(scalars));
  if (!free.empty()) kept.add_block(BlockKind::free, std::move(free));
}

}  // namespace

Finding find_components(Stage& stage, Context& context) {
  const Problem& problem = stage.problem();
  Regrouping kept(problem);
  Regrouping idle(problem);
  group_components(problem, kept, idle);
  if (kept.changes_nothing()) return {};

  std::vector<Entry> entries;
  std::vector<SparseBlock> slack(problem.blocks().size());
  for (const Entry& entry : problem.entries()) {
    if (const auto moved = kept.locate(entry)) {
      entries.push_back(*moved);
    } else {
      slack[entry.block].push_back({entry.row, entry.column, -entry.value});
    }
  }
  Finding finding{.problem = ProblemAccess::make(kept.blocks(), problem.rhs(), std::move(entries))};
  if (!idle.blocks().empty()) finding.rays.push_back(unconstrained_ray(problem, idle, slack, context));
  finding.step = std::make_unique<Components>(std::move(kept), std::move(slack));
  return finding;
}

}  // namespace krysdp::core
