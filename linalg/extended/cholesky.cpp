#include "linalg/extended/cholesky.hpp"

#include <algorithm>
#include <array>

namespace krysdp::linalg {
namespace {

constexpr Index kPanelColumns = 32;
constexpr Index kTileRows = 48;  // with kPanelColumns, a tile fits the first-level cache

}  // namespace

ExtendedCholesky::ExtendedCholesky(const cholmod_factor& analysis) : place_of_(analysis.n) {
  const auto indices = [](const void* array) { return static_cast<const Index*>(array); };
  for (std::size_t k = 0; k < analysis.n; ++k) place_of_[indices(analysis.Perm)[k]] = static_cast<Index>(k);
  for (std::size_t node = 0; node < analysis.nsuper; ++node) {
    const Index first = indices(analysis.super)[node];
    const Index columns = indices(analysis.super)[node + 1] - first;
    const Index height = indices(analysis.pi)[node + 1] - indices(analysis.pi)[node];
    for (Index done = 0; done < columns; done += kPanelColumns) {
      const Index width = std::min(kPanelColumns, columns - done);
      panel_of_.insert(panel_of_.end(), width, std::ssize(panels_));
      panels_.push_back({first + done, width, height - done,
                         indices(analysis.s) + indices(analysis.pi)[node] + done, size_});
      size_ += width * (height - done);
    }
  }
}

FactorColumn ExtendedCholesky::column(Index j) const {
  const Panel& panel = panels_[panel_of_[j]];
  const Index k = j - panel.first;
  return {panel.rows + k, &values_.high[panel.offset + k * (panel.height + 1)], panel.height - k};
}

void ExtendedCholesky::load(const SparseMatrix& lower, View low) {
  values_.assign_zeros(size_);
  for_tasks(lower.column_count(), lower.nonzeros() > kThreadedLength, [&](Index c, int) {
    for (Index k = lower.begin(c); k < lower.end(c); ++k) {
      const auto [j, i] = std::minmax(place_of_[c], place_of_[lower.rows()[k]]);
      const Panel& panel = panels_[panel_of_[j]];
      const Index row = std::lower_bound(panel.rows, panel.rows + panel.height, i) - panel.rows;
      values_.set(panel.offset + (j - panel.first) * panel.height + row, {lower.values()[k], low[k]});
    }
  });
}

KRYSDP_VECTORISED bool ExtendedCholesky::factor_panel(const Panel& panel) {
  for (Index j = 0; j < panel.width; ++j) {
    const Index diagonal = panel.offset + j * (panel.height + 1);
    const Index length = panel.height - j;
    double* high = &values_.high[diagonal];
    double* low = &values_.low[diagonal];
    for (Index back = j * panel.height; back > 0; back -= panel.height)
      add_multiple(length, {-high[-back], -low[-back]}, high - back, low - back, high, low);
    if (!(values_[diagonal].high > 0)) return false;
    const DoubleDouble scale = inverse_root(values_[diagonal]);
    for (Index i = diagonal; i < diagonal + length; ++i) {
      const DoubleDouble entry = scale * values_[i];
      values_.set(i, normalised(entry.high, entry.low));
    }
  }
  return true;
}

// The source's rows from `begin` up to `end` are columns of one later panel, which loses their products.
KRYSDP_VECTORISED void ExtendedCholesky::update(const Panel& source, Index begin, Index end) {
  const Panel& target = panels_[panel_of_[source.rows[begin]]];
  std::array<double, kTileRows * kPanelColumns> tile_high;
  std::array<double, kTileRows * kPanelColumns> tile_low;
  std::array<Index, kTileRows> places;
  for (Index top = begin, place = 0; top < source.height; top += kTileRows) {
    const Index count = std::min(kTileRows, source.height - top);
    for (Index i = 0; i < count; ++i) {
      while (target.rows[place] != source.rows[top + i]) ++place;
      places[i] = place;
    }
    for (Index k = 0; k < source.width; ++k) {
      std::copy_n(&values_.high[source.offset + k * source.height + top], count, &tile_high[k * kTileRows]);
      std::copy_n(&values_.low[source.offset + k * source.height + top], count, &tile_low[k * kTileRows]);
    }
    for (Index j = begin; j < end; ++j) {
      std::array<double, kTileRows> high{};
      std::array<double, kTileRows> low{};
      for (Index k = 0, at = source.offset + j; k < source.width; ++k, at += source.height) {
        add_multiple(count, {-values_.high[at], -values_.low[at]}, &tile_high[k * kTileRows],
                     &tile_low[k * kTileRows], high.data(), low.data());
      }
      const Index column = target.offset + (source.rows[j] - target.first) * target.height;
      for (Index i = std::max<Index>(0, j - top); i < count; ++i)
        values_.add(column + places[i], {high[i], low[i]});
    }
  }
}

bool ExtendedCholesky::factor(const SparseMatrix& lower, View low, const Poll& poll) {
  load(lower, low);
  std::vector<Index> cuts;
  for (const Panel& panel : panels_) {
    poll();
    if (!factor_panel(panel)) return false;
    cuts.clear();
    for (Index i = panel.width; i < panel.height; ++i) {
      if (panel_of_[panel.rows[i]] != panel_of_[panel.rows[i - 1]]) cuts.push_back(i);
    }
    cuts.push_back(panel.height);
    for_tasks(std::ssize(cuts) - 1, panel.width * panel.height * panel.height > 4 * kThreadedLength,
              [&](Index k, int) { update(panel, cuts[k], cuts[k + 1]); });
  }
  return true;
}

}  // namespace krysdp::linalg
