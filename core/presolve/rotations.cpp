// Modelling tools write ‖r‖² ≤ t as the plain cone (1 + t, 1 − t, 2r), whose first two numbers cancel as t
// grows. Their sum and difference are the heads of a rotated cone, which can be any distance apart. A cone is
// turned so wherever that leaves fewer entries in the constraints.
#include <cmath>
#include <numbers>

#include "core/presolve/step.hpp"

namespace krysdp::core {
namespace {

// It is orthogonal and its own inverse, and so serves the data, X and S, both ways.
void turn_heads(double& first, double& second) {
  const double sum = first + second;
  second = (first - second) / std::numbers::sqrt2;
  first = sum / std::numbers::sqrt2;
}

class Rotations final : public PresolveStep {
 public:
  explicit Rotations(std::vector<std::size_t> blocks) : blocks_(std::move(blocks)) {}

  void undo(CompactSolution& point, Reading /*reading*/) const override { redo(point); }
  void redo(CompactSolution& point) const override {
    for (const std::size_t b : blocks_) {
      for (BlockMatrix* block : {&point.x[b], &point.s[b]})
        turn_heads(std::get<DenseBlock>(*block)[0], std::get<DenseBlock>(*block)[1]);
    }
  }

 private:
  std::vector<std::size_t> blocks_;
};

// Calls heads(entry, first, second) once for each matrix that has a head of a plain cone, and other(entry)
// for the rest.
template <class Heads, class Other>
void for_heads(const Problem& problem, const Heads& heads, const Other& other) {
  const std::vector<Entry>& entries = problem.entries();
  for (std::size_t k = 0; k < entries.size(); ++k) {
    const Entry& entry = entries[k];
    const BlockShape& shape = problem.blocks()[entry.block];
    if (shape.kind != BlockKind::second_order || shape.order < 3 || entry.row > 1) {
      other(entry);
    } else if (entry.row == 1) {
      heads(entry, 0.0, entry.value);
    } else {
      const bool both = k + 1 < entries.size() && entries[k + 1].matrix == entry.matrix &&
                        entries[k + 1].block == entry.block && entries[k + 1].row == 1;
      heads(entry, entry.value, both ? entries[++k].value : 0.0);
    }
  }
}

}  // namespace

Finding find_rotations(Stage& stage, Context& /*context*/) {
  const Problem& problem = stage.problem();
  if (is_semidefinite_program(problem)) return {};
  std::vector<Index> saved(problem.blocks().size());
  const auto count = [&](const Entry& entry, double first, double second) {
    if (entry.matrix > 0)
      saved[entry.block] += std::abs(first) == std::abs(second) ? 1 : first * second == 0 ? -1 : 0;
  };
  for_heads(problem, count, [](const Entry&) {});
  std::vector<BlockShape> shapes = problem.blocks();
  std::vector<std::size_t> turned;
  for (std::size_t b = 0; b < shapes.size(); ++b) {
    if (saved[b] > 0) shapes[turned.emplace_back(b)].kind = BlockKind::rotated_second_order;
  }
  if (turned.empty()) return {};
  std::vector<Entry> entries;
  const auto turn = [&](const Entry& entry, double first, double second) {
    if (saved[entry.block] > 0) turn_heads(first, second);
    entries.insert(entries.end(),
                   {{entry.matrix, entry.block, 0, 0, first}, {entry.matrix, entry.block, 1, 1, second}});
  };
  for_heads(problem, turn, [&](const Entry& entry) { entries.push_back(entry); });
  return {std::make_unique<Rotations>(std::move(turned)),
          ProblemAccess::make(std::move(shapes), problem.rhs(), std::move(entries))};
}

}  // namespace krysdp::core
