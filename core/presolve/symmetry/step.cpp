// Symmetry reduction. With P the average over the classes of the partition and U the basis of a simple part,
// the new problem has the data Uᵀ P(Fᵢ) U, for those constraints that stay independent under P. X comes back
// as P(U X Uᵀ). P keeps the range of Aᵀ, so y comes back by least squares.
#include <fmt/format.h>

#include <algorithm>

#include "core/presolve/step.hpp"
#include "core/presolve/symmetry/class_images.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::core {
namespace symmetry {
namespace {

// The work of an iteration from the middle of the path, with M or without.
double typical_iteration(double m, double entries, double product) {
  using namespace linalg::work;
  constexpr double kSteps = 1000;
  return kIterationProducts * product +
         std::min(cholesky(m) + kGather * m * entries / 2, kSteps * (product + kGather * entries));
}

double typical_iteration(const Problem& problem) {
  return typical_iteration(static_cast<double>(problem.rhs().size()),
                           static_cast<double>(problem.entries().size()), layout_of(problem).product_work());
}

// The constraints on the subspace, in orthonormal coordinates: one for each class. Of parallel ones, the
// first stands for all.
struct ClassRows {
  std::vector<linalg::ConstraintEntry> entries;  // of unit rows
  std::vector<Index> origins;
  Vector norms, copies;
};

ClassRows merge_rows(const linalg::ConstraintMap& a, const Partition& partition, View sizes,
                     std::mt19937_64& random) {
  constexpr double kVanished = 1e-10;
  const std::array probes{partition.random_values(random), partition.random_values(random)};
  std::array<Label, 2> counts{};
  Refinement first(counts[0], kVanished);
  std::vector<std::pair<Label, double>> prints(a.count());
  Vector sums(sizes.size());
  std::vector<Label> touched;
  // Leaves the row in `sums` and `touched`, and returns its norm.
  const auto gather = [&](Index i) {
    for (const Label label : std::exchange(touched, {})) sums[label] = 0;
    for (Index k = a.by_constraint().begin(i); k < a.by_constraint().end(i); ++k) {
      const linalg::Position place = a.support()[a.by_constraint().rows()[k]];
      const Label label = partition.label(a.layout()[place.block].at(place.row, place.column));
      if (label != 0) touched.push_back(std::abs(label));
      if (label != 0)
        sums[touched.back()] += (label < 0 ? -1 : 1) * place.weight() * a.by_constraint().values()[k] /
                                std::sqrt(sizes[touched.back()]);
    }
    std::ranges::sort(touched);
    touched.erase(std::unique(touched.begin(), touched.end()), touched.end());
    double squares = 0;
    for (const Label label : touched) squares += sums[label] * sums[label];
    return std::sqrt(squares);
  };
  for (Index i = 0; i < a.count(); ++i) {
    const double norm = gather(i);
    std::array<double, 2> print{};
    for (const Label label : touched)
      print = {print[0] + sums[label] * probes[0][label], print[1] + sums[label] * probes[1][label]};
    if (norm > kVanished) prints[i] = {first(0, print[0] / norm), print[1] / norm};
  }
  counts[1] = counts[0];
  Refinement second(counts[1], kVanished);
  ClassRows rows;
  std::vector<Index> row_of(a.count() + 1, -1);
  for (Index i = 0; i < a.count(); ++i) {
    const Label label = std::abs(second(prints[i].first, prints[i].second));
    if (label != 0 && row_of[label] >= 0) ++rows.copies[row_of[label]];
    if (label == 0 || row_of[label] >= 0) continue;
    row_of[label] = std::ssize(rows.origins);
    rows.origins.push_back(i);
    rows.norms.push_back(gather(i));
    rows.copies.push_back(1);
    for (const Label own : touched) {
      if (std::abs(sums[own]) > 1e-3 * kVanished)
        rows.entries.push_back({row_of[label], {0, own, own}, sums[own] / rows.norms.back()});
    }
  }
  return rows;
}

class Reduction final : public PresolveStep {
 public:
  Reduction(const Stage& stage, std::unique_ptr<RowProjector> rows, Partition partition, ClassImages images,
            Vector cost)
      : problem_(stage.problem()),
        norms_(stage.norms()),
        rows_(std::move(rows)),
        partition_(std::move(partition)),
        images_(std::move(images)),
        sizes_(partition_.sizes()),
        cost_(partition_.means(cost)) {
    Vector average(cost.size());
    partition_.spread(cost_, average);
    linalg::add(-1, average, cost);
    cost_y_ = rows_->fit(cost);
  }

  // Nothing if the new data would have more than `most` entries.
  std::optional<Problem> apply(std::mt19937_64& random, double most, double memory) {
    ClassRows rows = merge_rows(rows_->a, partition_, sizes_, random);
    linalg::BlockLayout classes;
    classes.add(linalg::orthant(), std::ssize(sizes_));
    const linalg::ConstraintMap merged(classes, std::ssize(rows.origins), std::move(rows.entries));
    const std::vector<Index> kept = independent_rows(merged, memory);
    kept_.emplace(merged.select(kept));
    Vector rhs;
    for (const Index k : kept) {
      const Index i = origins_.emplace_back(rows.origins[k]);
      units_.push_back(norms_[i] * rows.norms[k] * std::sqrt(rows.copies[k]));
      rhs.push_back(problem_.rhs()[i] / (norms_[i] * rows.norms[k]));
    }
    std::vector<Entry> entries;
    const auto add = [&](Index matrix, Index label, double factor) {
      for (Entry entry : images_.of(label)) {
        entry.matrix = static_cast<std::int32_t>(matrix);
        entry.value *= factor;
        entries.push_back(entry);
      }
    };
    const double noise = 1e-13 * linalg::largest_magnitude(cost_);
    for (Index label = 1; label < std::ssize(cost_); ++label)
      add(0, label, std::abs(cost_[label]) > noise ? cost_[label] : 0);
    for (const auto& [k, place, value] : kept_->entries()) {
      add(k + 1, place.row, value / std::sqrt(sizes_[place.row]));
      if (static_cast<double>(entries.size()) > most) return std::nullopt;
    }
    return without_noise(ProblemAccess::make(images_.shapes(), std::move(rhs), std::move(entries)));
  }

  void undo(CompactSolution& point, Reading reading) const override {
    Vector values(sizes_.size());
    kept_->add_adjoint(1, point.y, values);
    for (std::size_t c = 1; c < values.size(); ++c) values[c] /= std::sqrt(std::max(1.0, sizes_[c]));
    Vector dense(partition_.layout().size());
    partition_.spread(values, dense);
    point.y = rows_->fit(dense);
    if (reading == Reading::point) linalg::add(1, cost_y_, point.y);
    for (std::size_t i = 0; i < norms_.size(); ++i) point.y[i] /= norms_[i];
    for (std::vector<BlockMatrix>* side : {&point.x, &point.s}) {
      partition_.spread(images_.restore(std::exchange(*side, {}), side == &point.x), dense);
      for (const linalg::Block& block : partition_.layout().blocks())
        side->emplace_back(DenseBlock(&dense[block.offset], &dense[block.offset] + block.size));
    }
  }

  void redo(CompactSolution& point) const override {
    Vector dense(partition_.layout().size());
    for (std::size_t i = 0; i < norms_.size(); ++i) point.y[i] *= norms_[i];
    rows_->a.add_adjoint(1, point.y, dense);
    Vector values = partition_.means(dense);
    for (std::size_t c = 0; c < values.size(); ++c) values[c] *= std::sqrt(sizes_[c]);
    point.y =
        RowProjector(linalg::ConstraintMap(kept_->layout(), kept_->count(), kept_->entries())).fit(values);
    for (std::vector<BlockMatrix>* side : {&point.x, &point.s}) {
      for (std::size_t b = 0; b < side->size(); ++b)
        std::ranges::copy(to_dense(problem_.blocks()[b], std::move((*side)[b])),
                          &dense[partition_.layout()[static_cast<Index>(b)].offset]);
      *side = images_.reduce(partition_.means(dense), side == &point.x);
    }
  }

  void reweigh(Weights& weights) const override {
    weights.rows = gathered(weights.rows, origins_);
    for (std::size_t k = 0; k < units_.size(); ++k) weights.rows[k] *= units_[k];
    weights.dual *=
        std::sqrt(static_cast<double>(partition_.layout().rows()) / static_cast<double>(reduced_rows()));
  }

 private:
  [[nodiscard]] Index reduced_rows() const {
    Index rows = 0;
    for (const BlockShape& shape : images_.shapes()) rows += shape.order;
    return rows;
  }

  // Drops what is left where the images of several classes cancel.
  static Problem without_noise(const Problem& problem) {
    Vector largest(problem.rhs().size() + 1);
    for (const Entry& entry : problem.entries())
      largest[entry.matrix] = std::max(largest[entry.matrix], std::abs(entry.value));
    std::vector<Entry> entries = problem.entries();
    std::erase_if(entries,
                  [&](const Entry& entry) { return std::abs(entry.value) < 1e-13 * largest[entry.matrix]; });
    return ProblemAccess::make(problem.blocks(), problem.rhs(), std::move(entries));
  }

  const Problem& problem_;
  Vector norms_;
  std::unique_ptr<RowProjector> rows_;
  Partition partition_;
  ClassImages images_;
  Vector sizes_, cost_;  // by class
  Vector cost_y_;        // makes up the difference of F₀ from its average
  std::optional<linalg::ConstraintMap> kept_;
  std::vector<Index> origins_;  // of the kept constraints,
  Vector units_;                // and what a unit of their residuals is there
};

std::int64_t largest_order(const Problem& problem) {
  return std::max<Index>(1, layout_of(problem).largest_stride());
}

Finding reduce(Stage& stage, std::unique_ptr<RowProjector> rows, Partition partition, Vector cost,
               std::mt19937_64& random, Context& context) {
  const Problem& problem = stage.problem();
  const double before = typical_iteration(problem);
  const std::vector<SimplePart> parts = find_simple_parts(partition, random, context.watch.poll);
  if (linalg::work::kGather * ClassImages::work(parts) > 10 * before) return {};
  ClassImages images(partition, problem.blocks(), parts, context.watch.poll);
  auto step = std::make_unique<Reduction>(stage, std::move(rows), std::move(partition), std::move(images),
                                          std::move(cost));
  std::optional<Problem> reduced = step->apply(
      random, std::min(before / linalg::work::kGather, context.ledger.spare() / (8 * sizeof(Entry))),
      context.ledger.spare());
  if (!reduced || typical_iteration(*reduced) > 0.8 * before) return {};
  const Symmetry found{std::ssize(problem.rhs()), std::ssize(reduced->rhs()), largest_order(problem),
                       largest_order(*reduced)};
  context.result.symmetry = found;
  context.watch.decide(
      fmt::format("symmetry takes the constraints from {} to {}, and the largest order from {} to {}",
                  found.constraints_before, found.constraints_after, found.order_before, found.order_after));
  return {std::move(step), std::move(reduced)};
}

}  // namespace
}  // namespace symmetry

Finding find_symmetry(Stage& stage, Context& context) {
  using namespace symmetry;
  constexpr double kMatrices = 8;  // with the labels, the table of a refinement and the eigenvectors
  const Watch::Scope scope(context.watch, Phase::symmetry);
  const Problem& problem = stage.problem();
  const linalg::BlockLayout layout = layout_of(problem);
  // The factor of A Aᵀ may cost about as much as an iteration without its Newton solve, or a small share of
  // one with.
  const double most =
      std::max(linalg::work::kIterationProducts * layout.product_work(), typical_iteration(problem) / 4);
  const double bytes = kMatrices * sizeof(double) * static_cast<double>(layout.size());
  const auto fits = [&](const krylov::GramCost& gram) {
    return gram.setup < most && bytes + gram.bytes < context.ledger.spare();
  };
  if (layout.largest_stride() == 0 || layout.size() >= std::numeric_limits<Label>::max()) return {};
  // Ordering A Aᵀ takes about a hundred times as long as forming it, and cannot be interrupted.
  constexpr double kOrdering = 100;
  constexpr double kAboutASecond = 6e10;
  const krylov::GramCost least = krylov::Gram::least_cost(stage.unit_rows());
  if (!fits(least) || kOrdering * least.setup > std::max(most, kAboutASecond)) return {};
  auto rows = std::make_unique<RowProjector>(stage.release_unit_rows());
  try {
    if (fits(rows->gram.cost())) {
      const Lease lease(context.ledger, bytes + rows->gram.cost().bytes, "the search for symmetry");
      Vector cost(layout.size());
      for (const auto& [matrix, block, row, column, value] : problem.entries()) {
        if (matrix != 0) break;
        cost[layout[block].at(row, column)] = cost[layout[block].at(column, row)] = value;
      }
      std::mt19937_64 random(1);  // runs must repeat
      if (auto partition = find_partition(*rows, stage.unit_rhs(), cost, random, context.watch.poll))
        return reduce(stage, std::move(rows), std::move(*partition), std::move(cost), random, context);
    }
  } catch (const linalg::NumericalError&) {
    return {};
  }
  stage.restore_unit_rows(std::move(rows->a));
  return {};
}

}  // namespace krysdp::core
