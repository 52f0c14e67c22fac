#include "core/presolve/fixed_entries.hpp"

#include <algorithm>
#include <cmath>

namespace krysdp::core {

using linalg::Index;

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

}  // namespace

void FixedEntries::substitute(linalg::ConstraintMap& a, linalg::Vector& b) {
  const std::vector<Fixing> fixings = worthwhile(a, propagate(a));
  if (fixings.empty()) return;
  const linalg::SparseMatrix& rows = a.by_constraint();
  std::vector<Index> source(a.support().size(), -1);  // the new row that is ± the unit vector of a position
  linalg::Vector sign(a.count());
  std::vector<linalg::ConstraintEntry> entries;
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
        terms_.push_back({i, other, rows.values()[k] * sign[other]});
        b[i] -= terms_.back().factor * b[other];
      } else {
        sign[i] = std::copysign(1.0, rows.values()[k]);
        entries.push_back({i, position, rows.values()[k] / (position.weight() * length)});
      }
    }
    terms_.push_back({i, i, length});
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
  a = linalg::ConstraintMap(a.layout(), a.count(), std::move(entries));
}

void FixedEntries::restore(linalg::Span y) const {
  for (Index k = std::ssize(terms_) - 1; k >= 0; --k) {
    const auto [old_row, new_row, factor] = terms_[k];
    y[new_row] = old_row == new_row ? y[new_row] / factor : y[new_row] - factor * y[old_row];
  }
}

void FixedEntries::reduce(linalg::Span y) const {
  for (const auto& [old_row, new_row, factor] : terms_) {
    y[new_row] = factor * y[old_row] + (old_row == new_row ? 0 : y[new_row]);
  }
}

void FixedEntries::reweigh(linalg::Span weights) const {
  for (const auto& [old_row, new_row, factor] : terms_) {
    weights[new_row] = std::hypot(factor * weights[old_row], old_row == new_row ? 0 : weights[new_row]);
  }
}

}  // namespace krysdp::core
