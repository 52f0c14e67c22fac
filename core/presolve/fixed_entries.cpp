// A constraint fixes an entry of X if it has no other, or if its others are fixed. When many constraints
// share such an entry, as those of a moment relaxation share the constant 1, it makes M and A Aᵀ dense. Its
// value is moved to their right-hand sides instead. The constraint that fixes it stays.
#include <algorithm>
#include <cmath>

#include "core/presolve/step.hpp"

namespace krysdp::core {
namespace {

// An entry with fewer users causes little fill, and taking it out could spoil a constraint of rank one.
constexpr Index kManyUsers = 16;
// A row is never divided by less than this.
constexpr double kLeastLength = 1e-4;

struct Fixing {
  Index position, row;
};

// A row fixes an entry once all its others are fixed. The result is in that order.
std::vector<Fixing> propagate(const linalg::ConstraintMap& a) {
  const linalg::SparseMatrix& rows = a.by_constraint();
  const linalg::SparseMatrix& users = a.by_position();
  std::vector<Index> open(a.count());
  std::vector<Index> ready;
  for (Index i = 0; i < a.count(); ++i) {
    open[i] = rows.length(i);
    if (open[i] == 1) ready.push_back(i);
  }
  std::vector<Fixing> result;
  std::vector<bool> fixed(a.support().size());
  for (std::size_t next = 0; next < ready.size(); ++next) {
    const Index i = ready[next];
    for (Index k = rows.begin(i); k < rows.end(i); ++k) {
      const Index p = rows.rows()[k];
      if (fixed[p] || std::abs(rows.values()[k]) <= kLeastLength) continue;
      fixed[p] = true;
      result.push_back({p, i});
      for (Index e = users.begin(p); e < users.end(p); ++e) {
        if (--open[users.rows()[e]] == 1) ready.push_back(users.rows()[e]);
      }
    }
  }
  return result;
}

// Keeps the entries with many users, and those that their values rest on.
std::vector<Fixing> worthwhile(const linalg::ConstraintMap& a, std::vector<Fixing> fixings) {
  const linalg::SparseMatrix& rows = a.by_constraint();
  std::vector<bool> needed(a.support().size());
  for (Index f = std::ssize(fixings) - 1; f >= 0; --f) {
    const auto [position, row] = fixings[f];
    if (!needed[position] && a.by_position().length(position) <= kManyUsers) continue;
    for (Index k = rows.begin(row); k < rows.end(row); ++k) needed[rows.rows()[k]] = true;
  }
  std::erase_if(fixings, [&](const Fixing& fixing) { return !needed[fixing.position]; });
  return fixings;
}

// An old row is a sum of multiples of new rows: of earlier ones, and last of its own.
struct RowTerm {
  Index old_row, new_row;
  double factor;
};

// The multipliers change so that Σ yᵢFᵢ stays.
class FixedEntries final : public PresolveStep {
 public:
  explicit FixedEntries(std::vector<RowTerm> terms) : terms_(std::move(terms)) {}

  void undo(CompactSolution& point, Reading /*reading*/) const override {
    Vector& y = point.y;
    for (Index k = std::ssize(terms_) - 1; k >= 0; --k) {
      const auto [old_row, new_row, factor] = terms_[k];
      y[new_row] = old_row == new_row ? y[new_row] / factor : y[new_row] - factor * y[old_row];
    }
  }

  void redo(CompactSolution& point) const override {
    for (const auto& [old_row, new_row, factor] : terms_) {
      point.y[new_row] = factor * point.y[old_row] + (old_row == new_row ? 0 : point.y[new_row]);
    }
  }

  void reweigh(Weights& weights) const override {
    Vector& rows = weights.rows;
    for (const auto& [old_row, new_row, factor] : terms_) {
      rows[new_row] = std::hypot(factor * rows[old_row], old_row == new_row ? 0 : rows[new_row]);
    }
  }

 private:
  std::vector<RowTerm> terms_;
};

}  // namespace

Finding find_fixed_entries(Stage& stage, Context& /*context*/) {
  const linalg::ConstraintMap& a = stage.unit_rows();
  const std::vector<Fixing> fixings = worthwhile(a, propagate(a));
  if (fixings.empty()) return {};
  Vector b = stage.unit_rhs();
  std::vector<RowTerm> terms;
  const linalg::SparseMatrix& rows = a.by_constraint();
  std::vector<Index> source(a.support().size(), -1);  // the new row that is ± the unit vector of a position
  linalg::Vector sign(a.count());
  const std::vector<Entry>& given = stage.problem().entries();
  std::vector<Entry> entries(given.begin(), std::ranges::upper_bound(given, 0, {}, &Entry::matrix));
  const auto rewrite = [&](Index i) {
    double squares = 0;
    for (Index k = rows.begin(i); k < rows.end(i); ++k) {
      if (source[rows.rows()[k]] < 0) squares += rows.values()[k] * rows.values()[k];
    }
    const bool changes = std::sqrt(squares) > kLeastLength;
    const double length = changes ? std::sqrt(squares) : 1;
    for (Index k = rows.begin(i); k < rows.end(i); ++k) {
      const linalg::Position position = a.support()[rows.rows()[k]];
      if (const Index other = source[rows.rows()[k]]; changes && other >= 0) {
        terms.push_back({i, other, stage.norms()[i] * rows.values()[k] * sign[other]});
        b[i] -= rows.values()[k] * sign[other] * b[other];
      } else {
        sign[i] = std::copysign(1.0, rows.values()[k]);
        entries.push_back({static_cast<std::int32_t>(i + 1), position.block, position.column, position.row,
                           rows.values()[k] / (position.weight() * length)});
      }
    }
    terms.push_back({i, i, stage.norms()[i] * length});
    b[i] /= length;
  };
  std::vector<bool> done(a.count());
  for (const auto [position, row] : fixings) {
    rewrite(row);
    source[position] = row;
    done[row] = true;
  }
  for (Index i = 0; i < a.count(); ++i) {
    if (!done[i]) rewrite(i);
  }
  return {std::make_unique<FixedEntries>(std::move(terms)),
          ProblemAccess::make(stage.problem().blocks(), std::move(b), std::move(entries))};
}

}  // namespace krysdp::core
