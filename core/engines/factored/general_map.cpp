#include "core/engines/factored/general_map.hpp"

#include <algorithm>
#include <numeric>

#include "linalg/dense/tall.hpp"

namespace krysdp::core::factored {

GeneralMap::GeneralMap(const Generals& generals, const linalg::SparseMatrix& pattern,
                       const linalg::Poll& poll)
    : generals_(generals) {
  const std::vector<Term>& terms = generals.terms;
  if (generals.rhs.empty()) return;
  std::vector<std::pair<Index, Index>> places(terms.size());
  linalg::for_ranges(std::ssize(terms), std::ssize(terms), [&](Index begin, Index end) {
    for (Index t = begin; t < end; ++t)
      places[t] = {pattern.place(terms[t].row, terms[t].column),
                   pattern.place(terms[t].column, terms[t].row)};
  });
  poll();
  by_places_ = linalg::SparseMatrix(std::ssize(generals.rhs), pattern.nonzeros(), 2 * std::ssize(terms));
  Index* const ends = by_places_.starts();  // each moves down to the start of its column
  std::fill_n(ends, pattern.nonzeros() + 1, 0);
  for (const auto& [upper, lower] : places) {
    ++ends[upper];
    if (lower != upper) ++ends[lower];
  }
  std::partial_sum(ends, ends + pattern.nonzeros() + 1, ends);
  poll();
  for (Index k = std::ssize(generals.rhs) - 1; k >= 0; --k) {
    for (Index t = generals.starts[k]; t < generals.starts[k + 1]; ++t) {
      const auto put = [&](Index place) {
        by_places_.rows()[--ends[place]] = k;
        by_places_.values()[ends[place]] = terms[t].value;
      };
      put(places[t].first);
      if (places[t].second != places[t].first) put(places[t].second);
    }
  }
  poll();
  squares_.resize(pattern.nonzeros());
  for (std::size_t t = 0; t < terms.size(); ++t) {
    const auto [upper, lower] = places[t];
    squares_[upper] += (upper == lower ? 0.5 : 1) * terms[t].value * terms[t].value;
    squares_[lower] = squares_[upper];
  }
  is_entrywise_ = terms.size() == generals.rhs.size() &&
                  std::ranges::adjacent_find(generals.starts) == generals.starts.end();
  pairs_.reserve(terms.size());
  for (const Term& term : terms) pairs_.emplace_back(term.row, term.column);
  scratch_.resize(std::max<std::size_t>(terms.size(), pattern.nonzeros()));
}

void GeneralMap::apply(Index width, View a, View b, Span out) const {
  linalg::pair_products(pairs_, width, a, b, scratch_);
  linalg::for_ranges(std::ssize(out), std::ssize(pairs_), [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) {
      double sum = 0;
      for (Index t = generals_.starts[k]; t < generals_.starts[k + 1]; ++t) {
        const Term& term = generals_.terms[t];
        sum += (term.row == term.column ? 0.5 : 1) * term.value * scratch_[t];
      }
      out[k] = sum;
    }
  });
}

View GeneralMap::adjoint(double scale, View y) const {
  const Index* starts = by_places_.starts();
  const Index* rows = by_places_.rows();
  const double* values = by_places_.values();
  const Index count = by_places_.nonzeros();
  linalg::for_ranges(by_places_.column_count(), by_places_.nonzeros(), [&](Index begin, Index end) {
    for (Index place = begin; place < end; ++place) {
      constexpr Index kAhead = 64;  // the lower triangle reads y at random
      if (starts[place] + kAhead < count) __builtin_prefetch(&y[rows[starts[place] + kAhead]]);
      double sum = 0;
      for (Index k = starts[place]; k < starts[place + 1]; ++k) sum += values[k] * y[rows[k]];
      scratch_[place] = scale * sum;
    }
  });
  return View(scratch_).first(by_places_.column_count());
}

}  // namespace krysdp::core::factored
