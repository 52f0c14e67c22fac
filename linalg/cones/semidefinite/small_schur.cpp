// The share of M from a tiny block with few entries. Its data lie in one short array, and each G = P Aⱼ Q is
// formed whole, in a few vector registers for each column.
#include <algorithm>
#include <bit>

#include "linalg/cones/semidefinite/parts.hpp"
#include "linalg/dense/quad.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::linalg::semidefinite {
namespace {

constexpr Index kTinyOrder = 16;

class SmallSchur final : public BlockSchur {
 public:
  SmallSchur(Index n, std::span<const SchurPart> parts) : n_(n) {
    for (const auto& [row, a] : parts) {
      starts_.push_back(static_cast<std::int32_t>(terms_.size()));
      for (std::size_t k = 0; k < a.places.size(); ++k) {
        const Position& position = a.support[a.places[k]];
        terms_.push_back({a.values[k] * position.weight() / 2, static_cast<std::int32_t>(row),
                          static_cast<std::int16_t>(position.row),
                          static_cast<std::int16_t>(position.column)});
      }
    }
    starts_.push_back(static_cast<std::int32_t>(terms_.size()));
  }

  [[nodiscard]] double work() const override {
    const auto terms = static_cast<double>(terms_.size());
    return terms * (work::kStream * static_cast<double>(n_ * n_) +
                    work::kGather * static_cast<double>(starts_.size()) / 2);
  }
  void add_columns(std::span<const SchurColumn> columns, const BlockMap& map,
                   Workspace& space) const override;
  void list_rows(Index part, std::vector<Index>& rows) const override {
    for (std::size_t other = part; other + 1 < starts_.size(); ++other)
      rows.push_back(terms_[starts_[other]].row);
  }

 private:
  // It stands for value × (Eᵢⱼ + Eⱼᵢ).
  struct Term {
    double value;
    std::int32_t row;  // of M
    std::int16_t i, j;
  };

  template <Index kQuads>
  void add_column(const SchurColumn& column, const Map& map) const;

  Index n_;
  std::vector<Term> terms_;
  std::vector<std::int32_t> starts_;
};

template <Index kQuads>
KRYSDP_VECTORISED void SmallSchur::add_column(const SchurColumn& column, const Map& map) const {
  constexpr Index kStride = 4 * kQuads;
  const Index n = n_;
  const double* p = map.p();
  const double* q = map.q();
  std::array<double, kStride * kStride> left;  // the columns of P A that are not zero
  unsigned touched = 0;
  const auto add = [&](Index from, Index to, double value) __attribute__((always_inline)) {
    const bool adds = (touched >> to & 1U) != 0;
    touched |= 1U << to;
    const double* source = p + from * n;
    for (Index k = 0; k < kQuads; ++k) {
      const auto at = [&](Index i) { return 4 * k + i < n ? source[4 * k + i] : 0; };
      Quad sum = value * (k + 1 < kQuads ? quads_at(source)[k] : Quad{at(0), at(1), at(2), at(3)});
      if (adds) sum += quads_at(left.data())[to * kQuads + k];
      quads_at(left.data())[to * kQuads + k] = sum;
    }
  };
  for (Index k = starts_[column.part]; k < starts_[column.part + 1]; ++k) {
    add(terms_[k].i, terms_[k].j, terms_[k].value);
    add(terms_[k].j, terms_[k].i, terms_[k].value);
  }
  std::array<double, kStride * kStride> g;
  for (Index j = 0; j < n; ++j) {
    Quad sums[kQuads] = {};  // NOLINT(*-avoid-c-arrays): a template would drop the alignment
    for (unsigned rest = touched; rest != 0; rest &= rest - 1) {
      const Index t = std::countr_zero(rest);
      for (Index k = 0; k < kQuads; ++k) sums[k] += q[j + t * n] * quads_at(left.data())[t * kQuads + k];
    }
    for (Index k = 0; k < kQuads; ++k) quads_at(g.data())[j * kQuads + k] = sums[k];
  }
  for (const auto [value, row, i, j] : std::span(terms_).subspan(starts_[column.part]))
    column.values[row] += value * (g[i + j * kStride] + g[j + i * kStride]);
}

void SmallSchur::add_columns(std::span<const SchurColumn> columns, const BlockMap& map,
                             Workspace& /*space*/) const {
  for (const SchurColumn& column : columns) {
    n_ <= 4    ? add_column<1>(column, Map::of(map))
    : n_ <= 8  ? add_column<2>(column, Map::of(map))
    : n_ <= 12 ? add_column<3>(column, Map::of(map))
               : add_column<4>(column, Map::of(map));
  }
}

}  // namespace

std::unique_ptr<BlockSchur> make_small_schur(Index n, std::span<const SchurPart> parts) {
  Index entries = 0;
  for (const SchurPart& part : parts) entries += std::ssize(part.entries.places);
  return n <= kTinyOrder && entries <= 2 * n * n ? std::make_unique<SmallSchur>(n, parts) : nullptr;
}

}  // namespace krysdp::linalg::semidefinite
