#include "linalg/factor/extended_cholesky.hpp"

#include <algorithm>
#include <array>

namespace krysdp::linalg {
namespace {

constexpr Index kPanelColumns = 32;
constexpr Index kTileRows = 48;  // with kPanelColumns, a tile fits the first-level cache
constexpr double kPrice = 20;

}  // namespace

ExtendedCholesky::ExtendedCholesky(const cholmod_factor& analysis)
    : shape_(analysis, kPanelColumns, kPrice), solver_(shape_) {}

KRYSDP_WIDE bool ExtendedCholesky::factor_panel(const Panel& panel) {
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

KRYSDP_WIDE void ExtendedCholesky::subtract(const Panel& source, Index begin, Index end,
                                            const Panel& target) {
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

void ExtendedCholesky::update(const Panel& target, const Supernodes::Update& update, int /*thread*/) {
  subtract(shape_[update.source], update.begin, update.end, target);
}

bool ExtendedCholesky::finish(const Panel& target) {
  return factor_panel(target);
}

bool ExtendedCholesky::factor(std::span<const Index> places, const double* high, View low, const Poll& poll) {
  values_.assign_zeros(shape_.size());
  for (std::size_t k = 0; k < places.size(); ++k) values_.set(places[k], {high[k], low[k]});
  return shape_.factor(*this, poll);
}

}  // namespace krysdp::linalg
