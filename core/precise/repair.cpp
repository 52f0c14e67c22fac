#include "core/precise/repair.hpp"

#include <cmath>
#include <numeric>

#include "core/presolve/step.hpp"
#include "core/schedule/run.hpp"

namespace krysdp::core::precise {
namespace {

using Blocks = std::vector<BlockMatrix>;

// The shares of the objective that a bound may lose, in the order in which they are tried.
constexpr std::array kLosses{3e-12, 3e-10, 3e-9, 3e-8, 3e-7, 3e-6};

// A perturbed problem has an optimum that is worse by the first share, and is solved to the second. The last
// serves where the interior is thin, or the answer is too far outside.
constexpr std::array<std::pair<double, double>, 3> kPerturbations{{{1e-2, 1e-5}, {1e-5, 1e-9}, {1e-3, 1e-8}}};

double trace_of(const Problem& problem, const Blocks& matrix) {
  double sum = 0;
  for (std::size_t b = 0; b < matrix.size(); ++b) {
    const BlockShape& shape = problem.blocks()[b];
    for (std::int32_t i = 0; shape.kind != BlockKind::free && i < shape.order; ++i)
      sum += std::abs(value_at(shape, matrix[b], i, i));
  }
  return sum;
}

Blocks identity_times(const Problem& problem, double value) {
  Blocks blocks;
  for (const BlockShape& shape : problem.blocks()) {
    SparseBlock diagonal;
    for (std::int32_t i = 0; shape.kind != BlockKind::free && i < shape.order; ++i)
      diagonal.push_back({i, i, value});
    blocks.push_back(from_nonzeros(shape, std::move(diagonal)));
  }
  return blocks;
}

// One side of the problem, on the line from its answer to an inner point.
class Line {
 public:
  virtual ~Line() = default;

  /// These aim the line, and return what the objective loses along the whole of it: towards a multiple of the
  /// identity, and towards the answer of a problem whose cone is narrowed.
  virtual double guess() = 0;
  virtual std::optional<double> perturb(double loss, double tolerance) = 0;
  virtual std::optional<Real> bound_at(double share) = 0;
  /// The step of presolve that finds, where it is plain to see, that this side has no interior.
  [[nodiscard]] virtual Finder face_finder() const = 0;
};

// X is a sum of factored blocks, which are semidefinite as they stand, and of a rest that has to be proved
// so.
class PrimalLine final : public Line {
 public:
  PrimalLine(const Form& form, Prover& prover, const CompactSolution& point, Context& context)
      : problem_(form.problem),
        form_(form),
        prover_(prover),
        point_(point),
        context_(context),
        own_(traces(problem_, point.x)) {}

  double guess() override {
    inner_ = {identity_times(
        problem_, (trace_of(problem_, point_.x) + 1e-3) / static_cast<double>(form_.layout.degree() + 1))};
    return aim();
  }
  std::optional<double> perturb(double loss, double tolerance) override {
    Blocks margin = identity_times(problem_, loss / (trace_of(problem_, point_.s) + loss));
    Vector rhs = problem_.rhs();
    linalg::add(-1, View(traces(problem_, margin)).subspan(1), rhs);
    std::optional<CompactSolution> found =
        solve_perturbed(problem_, std::move(rhs), problem_.entries(), tolerance, context_);
    if (!found) return std::nullopt;
    inner_ = {std::move(found->x), std::move(margin)};
    return aim();
  }
  [[nodiscard]] Finder face_finder() const override { return find_primal_face; }

  std::optional<Real> bound_at(double share) override {
    Vector miss = problem_.rhs();
    linalg::add(share - 1, View(own_).subspan(1), miss);
    linalg::add(-share, View(other_).subspan(1), miss);
    const Vector change = prover_.change_of_x(miss);
    Blocks rests;
    Vector values(prover_.places().size());
    double radius = 0;
    for (std::size_t b = 0, first = 0; b < point_.x.size(); ++b) {
      std::size_t end = first;
      while (end < values.size() && prover_.places()[end].block == static_cast<std::int32_t>(b)) ++end;
      rests.push_back(join(b, share, change, std::exchange(first, end), end, values, radius));
    }
    return prover_.lower_bound(Array(values, form_.bits()), radius, [&](double bound) {
      for (std::size_t b = 0; b < rests.size(); ++b) {
        const BlockShape& shape = problem_.blocks()[b];
        if (shape.kind != BlockKind::free && !is_proved_above(shape, rests[b], bound, false, context_))
          return false;
      }
      return true;
    });
  }

 private:
  // The way back to the equations changes the objective too.
  double aim() {
    other_.assign(own_.size(), 0);
    for (const Blocks& part : inner_) linalg::add(1, traces(problem_, part), other_);
    Vector miss = problem_.rhs();
    linalg::add(-1, View(other_).subspan(1), miss);
    const Vector change = prover_.change_of_x(miss);
    double loss = own_[0] - other_[0];
    for (std::size_t p = 0; p < change.size(); ++p) {
      const auto [b, i, j] = prover_.places()[p];
      loss -= (i == j ? 1 : 2) * change[p] * value_at(problem_.blocks()[b], costs_[b], i, j);
    }
    return std::abs(loss);
  }

  // Returns the rest of block b, and gives the values of the whole block at its places.
  BlockMatrix join(std::size_t b, double share, View change, std::size_t first, std::size_t end,
                   Vector& values, double& radius) const {
    const BlockShape& shape = problem_.blocks()[b];
    std::vector<std::pair<double, const BlockMatrix*>> parts{{1 - share, &point_.x[b]}};
    for (const Blocks& part : inner_) parts.emplace_back(share, &part[b]);
    SparseBlock entries;
    DenseBlock dense;
    for (std::size_t p = first; p < end && !change.empty(); ++p) {
      if (change[p] != 0) entries.push_back({prover_.places()[p].row, prover_.places()[p].column, change[p]});
    }
    double size = 0;  // bounds the entries of the factored parts, times the roundings in each
    for (const auto& [weight, part] : parts) {
      if (const auto* numbers = std::get_if<DenseBlock>(part)) {
        dense.resize(numbers->size());
        linalg::add(weight, *numbers, dense);
      } else if (const auto* sparse = std::get_if<SparseBlock>(part)) {
        for (const auto [i, j, value] : *sparse) entries.push_back({i, j, weight * value});
      } else {
        double largest = 0;
        for (std::int32_t i = 0; i < shape.order; ++i)
          largest = std::max(largest, value_at(shape, *part, i, i));
        size += static_cast<double>(std::get<FactoredBlock>(*part).rank + 8) * weight * largest + 1e-250;
        for (std::size_t p = first; p < end; ++p)
          values[p] += weight * value_at(shape, *part, prover_.places()[p].row, prover_.places()[p].column);
      }
    }
    for (const auto [i, j, value] : dense.empty() ? std::span<Nonzero>() : std::span(entries))
      dense[stored_index(shape, j, i)] = dense[stored_index(shape, i, j)] += value;
    BlockMatrix rest = dense.empty() ? from_nonzeros(shape, std::move(entries)) : std::move(dense);
    for (std::size_t p = first; p < end; ++p) {
      values[p] += value_at(shape, rest, prover_.places()[p].row, prover_.places()[p].column);
      if (size > 0)
        radius = std::max(radius, std::numeric_limits<double>::epsilon() * (size + std::abs(values[p])));
    }
    return rest;
  }

  const Problem& problem_;
  const Form& form_;
  Prover& prover_;
  const CompactSolution& point_;
  Context& context_;
  Blocks costs_ = combination(problem_, 1, Vector(problem_.rhs().size()));
  std::vector<Blocks> inner_;  // a sum
  Vector own_, other_;         // the traces of the two ends
};

class DualLine final : public Line {
 public:
  DualLine(const Form& form, Prover& prover, const CompactSolution& point, Context& context)
      : problem_(form.problem), form_(form), prover_(prover), point_(point), context_(context) {}

  // The y whose Σ yᵢFᵢ is nearest to the identity.
  double guess() override {
    direction_ = prover_.coefficients_of_identity();
    linalg::scale((trace_of(problem_, point_.s) + 1e-3) / static_cast<double>(form_.layout.degree() + 1),
                  direction_, direction_);
    return std::abs(linalg::dot(direction_, problem_.rhs()));
  }
  std::optional<double> perturb(double loss, double tolerance) override {
    const double margin = loss / (trace_of(problem_, point_.x) + loss);
    std::vector<Entry> entries = problem_.entries();
    auto place = prover_.places().begin();
    for (std::int32_t b = 0; b < std::ssize(problem_.blocks()); ++b) {
      const BlockShape& shape = problem_.blocks()[b];
      std::vector<bool> used(shape.order);
      for (; place != prover_.places().end() && place->block == b; ++place)
        used[place->row] = used[place->column] = true;
      for (std::int32_t i = 0; shape.kind != BlockKind::free && i < shape.order; ++i) {
        if (used[i]) entries.push_back({0, b, i, i, margin});
      }
    }
    const std::optional<CompactSolution> found =
        solve_perturbed(problem_, problem_.rhs(), std::move(entries), tolerance, context_);
    if (!found) return std::nullopt;
    linalg::combine(1, found->y, -1, point_.y, direction_);
    return std::abs(linalg::dot(direction_, problem_.rhs()));
  }
  [[nodiscard]] Finder face_finder() const override { return find_dual_face; }

  std::optional<Real> bound_at(double share) override {
    Array y(point_.y, form_.bits());
    add(share, Array(direction_, form_.bits()), y);
    Array s = prover_.slack(y);
    if (const Vector change = form_.layout.has_free() ? prover_.change_of_y(s.rounded()) : Vector();
        !change.empty()) {
      add(1, Array(change, form_.bits()), y);
      s = prover_.slack(y);
    }
    return prover_.upper_bound(y, s, [&](double bound) {
      std::vector<SparseBlock> blocks(problem_.blocks().size());
      for (Index p = 0; p < s.size(); ++p) {
        const auto [b, i, j] = prover_.places()[p];
        blocks[b].push_back({i, j, rounded(s[p])});
      }
      for (std::size_t b = 0; b < blocks.size(); ++b) {
        const BlockShape& shape = problem_.blocks()[b];
        if (shape.kind != BlockKind::free &&
            !is_proved_above(shape, std::move(blocks[b]), bound, true, context_))
          return false;
      }
      return true;
    });
  }

 private:
  const Problem& problem_;
  const Form& form_;
  Prover& prover_;
  const CompactSolution& point_;
  Context& context_;
  Vector direction_;
};

// `sign` is 1 for a bound that should be high.
void seek(Line& line, const Problem& problem, View y, double sign, const Prover& prover, Context& context,
          std::optional<Real>& bound) {
  const double objective = linalg::dot(y, problem.rhs()) + constant_of(problem);
  const double unit = 1 + std::abs(objective);
  const auto is_close = [&] {
    return bound && sign * (objective - bound->rounded()) <= 1.5 * kLosses.back() * unit;
  };
  const auto try_share = [&](double share) {
    context.watch.poll();
    const std::optional<Real> found = line.bound_at(share);
    if (found && (!bound || sign * (*found - *bound).rounded() > 0)) bound = found;
    return found.has_value();
  };
  const auto walk = [&](double whole_loss, bool to_the_end) {
    for (const double loss : kLosses) {
      const double share = std::min(1.0, loss * unit / (whole_loss + 1e-300));
      if (try_share(share) || share == 1 || prover.has_dependent_rows()) return;
    }
    if (to_the_end && !bound) try_share(1);
  };
  walk(line.guess(), false);
  if (Stage stage(problem); !bound && line.face_finder()(stage, context).step) return;
  double narrowest = kInfinity;  // that has had no answer
  for (const auto& [loss, tolerance] : kPerturbations) {
    if (is_close() || prover.has_dependent_rows()) return;
    if (loss > narrowest) continue;
    const std::optional<double> whole_loss = line.perturb(loss * unit, tolerance);
    whole_loss ? walk(*whole_loss, true) : void(narrowest = loss);
  }
}

}  // namespace

std::optional<CompactSolution> solve_perturbed(const Problem& problem, Vector rhs, std::vector<Entry> entries,
                                               double tolerance, Context& context) {
  constexpr Index kMostIterations = 100;
  if (!std::ranges::all_of(rhs, [](double value) { return std::isfinite(value); }) ||
      !std::ranges::all_of(entries, [](const Entry& entry) { return std::abs(entry.value) < 1e300; }))
    return std::nullopt;
  Context inner(
      context, {.newton = context.options.newton, .tolerance = tolerance, .max_iterations = kMostIterations});
  Verdict verdict = run(ProblemAccess::make(problem.blocks(), std::move(rhs), std::move(entries)),
                        std::nullopt, inner, {.may_restart = false});
  context.watch.poll();
  if (!(verdict.errors.worst() < 1e-6) && verdict.status != Status::optimal &&
      verdict.status != Status::near_optimal)
    return std::nullopt;
  return std::move(verdict.point);
}

void seek_lower_bound(const Form& form, Prover& prover, const CompactSolution& point, Context& context,
                      std::optional<Real>& bound) {
  PrimalLine line(form, prover, point, context);
  seek(line, form.problem, point.y, 1, prover, context, bound);
}

void seek_upper_bound(const Form& form, Prover& prover, const CompactSolution& point, Context& context,
                      std::optional<Real>& bound) {
  DualLine line(form, prover, point, context);
  seek(line, form.problem, point.y, -1, prover, context, bound);
}

}  // namespace krysdp::core::precise
