// A semidefinite block's share of M. As in Fujisawa, Kojima and Nakata (1997), each Aⱼ gets the cheapest of
// three formulas for G = P Aⱼ Q: two dense products; one thin product of its outer-product terms; or only the
// entries of G that the later Aᵢ read. The entries of several G lie side by side, so that one pass over the
// Aᵢ gives several columns.
#include <algorithm>
#include <unordered_map>

#include "linalg/cones/semidefinite/outer_products.hpp"
#include "linalg/cones/semidefinite/parts.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/dense/quad.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::linalg::semidefinite {
namespace {

static_assert(kSchurLanes == 8, "two quads hold the lanes");

void sparse_image(Index n, const double* matrix, const std::vector<Component>& vector, double* out) {
  const double* first = matrix + vector.front().index * n;
  for (Index i = 0; i < n; ++i) out[i] = vector.front().value * first[i];
  for (std::size_t k = 1; k < vector.size(); ++k) {
    serial_add(n, vector[k].value, matrix + vector[k].index * n, out);
  }
}

class Schur final : public BlockSchur {
 public:
  Schur(Index n, std::span<const SchurPart> parts);

  [[nodiscard]] double work() const override { return work_; }
  void add_columns(std::span<const SchurColumn> columns, const BlockMap& map,
                   Workspace& space) const override;

  void list_rows(Index part, std::vector<Index>& rows) const override {
    for (Index other = part; other < std::ssize(parts_); ++other) rows.push_back(parts_[other].row);
  }

 private:
  enum class Formula { sampled, thin, dense };

  struct Part {
    Index row;
    Index begin, end;   // of its readings; a long part of rank one has none, and is read through its vector
    Index first, last;  // of its terms
    Index places = 0;   // that this part and the later ones read
    Formula formula = Formula::sampled;
  };
  struct Reading {
    Index place;
    double value;  // half of the entry on the diagonal, since a place holds Gᵢⱼ + Gⱼᵢ
  };
  // G = left rightᵀ.
  struct Factors {
    const double *left, *right;
    Index terms;
  };

  void number_places(const std::vector<LowerEntry>& entries);
  Factors factor(const Part& part, const Map& map, Workspace& space) const;
  void add_rank_ones(const Factors& g, const SchurColumn& column) const;
  template <Index kTerms>
  void sample(Index count, Index terms, const double* rows, bool adds, double* samples) const;
  void read(std::span<const SchurColumn> columns, const double* samples) const;

  Index n_;
  std::vector<Part> parts_;
  std::vector<Reading> readings_;
  std::vector<std::array<std::int32_t, 2>> places_;  // those of the last parts come first
  std::vector<Index> rank_ones_;
  std::vector<OuterProduct> terms_;
  double work_ = 0;
};

Schur::Schur(Index n, std::span<const SchurPart> parts) : n_(n) {
  constexpr Index kLongRankOne = 100;  // entries
  std::vector<LowerEntry> entries;
  for (const auto& [row, a] : parts) {
    const Index begin = std::ssize(entries);
    const Index first = std::ssize(terms_);
    for (std::size_t k = 0; k < a.places.size(); ++k) {
      const Position& position = a.support[a.places[k]];
      entries.push_back({position.row, position.column, a.values[k] / position.weight()});
    }
    std::ranges::move(outer_products(std::span(entries).subspan(begin)), std::back_inserter(terms_));
    if (std::ssize(terms_) == first + 1 && std::ssize(a.places) > kLongRankOne) {
      entries.resize(begin);
      rank_ones_.push_back(std::ssize(parts_));
    }
    parts_.push_back({row, begin, std::ssize(entries), first, std::ssize(terms_)});
  }
  number_places(entries);
  const auto order = static_cast<double>(n);
  double vectors = 0;  // the numbers of the later parts of rank one
  for (Index index = std::ssize(parts_) - 1; index >= 0; --index) {
    Part& part = parts_[index];
    const auto terms = static_cast<double>(part.last - part.first);
    const auto places = static_cast<double>(part.places);
    vectors += part.begin == part.end ? static_cast<double>(terms_[part.first].v.size()) : 0;
    double factors = 0;
    for (Index t = part.first; t < part.last; ++t)
      factors += work::kStream * order * static_cast<double>(terms_[t].u.size() + terms_[t].v.size());
    const double sampled = factors + work::kStream * (places * (terms + 1) + 6 * order * terms);
    const double thin = factors + 2 * order * order * (terms + 4) + work::kCall + 2 * work::kGather * places;
    const double dense = 2 * work::product(order) + 2 * work::kGather * places;
    const double best = std::min({sampled, thin, dense});
    part.formula = best == sampled ? Formula::sampled : best == thin ? Formula::thin : Formula::dense;
    work_ += best +
             work::kStream *
                 static_cast<double>(std::ssize(entries) - part.begin + 2 * (std::ssize(parts_) - index)) +
             work::kGather * vectors * terms;
  }
}

void Schur::number_places(const std::vector<LowerEntry>& entries) {
  // A wide frame has few places.
  const bool is_wide = n_ * n_ > (1 << 20) + 64 * std::ssize(entries);
  std::vector<std::int32_t> numbers(is_wide ? 0 : n_ * n_, -1);
  std::unordered_map<Index, std::int32_t> few;
  readings_.resize(entries.size());
  for (auto part = parts_.rbegin(); part != parts_.rend(); ++part) {
    for (Index k = part->begin; k < part->end; ++k) {
      const auto [row, column, value] = entries[k];
      std::int32_t& number =
          is_wide ? few.try_emplace(row + column * n_, -1).first->second : numbers[row + column * n_];
      if (number < 0) {
        number = static_cast<std::int32_t>(places_.size());
        places_.push_back({static_cast<std::int32_t>(row), static_cast<std::int32_t>(column)});
      }
      readings_[k] = {number, row == column ? value / 2 : value};
    }
    part->places = std::ssize(places_);
  }
}

Schur::Factors Schur::factor(const Part& part, const Map& map, Workspace& space) const {
  const Index n = n_;
  const std::span<const OuterProduct> terms(&terms_[part.first], part.last - part.first);
  double* left = space.doubles(0, 2 * n * (part.formula == Formula::dense ? n : std::ssize(terms)));
  if (part.formula == Formula::dense) {
    double* a = left + n * n;
    std::fill_n(a, n * n, 0.0);
    for (const OuterProduct& term : terms) {
      for (const auto [j, v] : term.v) {
        for (const auto [i, u] : term.u) a[i + j * n] += u * v;
      }
    }
    multiply(n, n, n, plain(map.p(), n), plain<double>(a, n), left, n);
    return {left, map.q(), n};
  }
  double* right = left + n * std::ssize(terms);
  for (Index t = 0; t < std::ssize(terms); ++t) {
    sparse_image(n, map.p(), terms[t].u, left + t * n);
    sparse_image(n, map.q(), terms[t].v, right + t * n);
  }
  return {left, right, std::ssize(terms)};
}

void Schur::add_rank_ones(const Factors& g, const SchurColumn& column) const {
  for (auto other = std::ranges::lower_bound(rank_ones_, column.part); other != rank_ones_.end(); ++other) {
    const OuterProduct& term = terms_[parts_[*other].first];
    for (Index t = 0; t < g.terms; ++t) {
      double left = 0;
      double right = 0;
      for (const auto [i, value] : term.v) {
        left += value * g.left[i + t * n_];
        right += value * g.right[i + t * n_];
      }
      column.values[parts_[*other].row] += term.u.front().value * left * right;
    }
  }
}

// `rows` holds, for each row and each term, the lanes of the left factor and then those of the right one.
// kTerms is the number of terms if it is known when compiling, and otherwise zero.
template <Index kTerms>
KRYSDP_VECTORISED void Schur::sample(Index count, Index terms, const double* rows, bool adds,
                                     double* samples) const {
  if constexpr (kTerms > 0) terms = kTerms;
  for (Index k = 0; k < count; ++k) {
    const Quad* a = quads_at(rows) + 4 * terms * places_[k][0];
    const Quad* b = quads_at(rows) + 4 * terms * places_[k][1];
    Quad first{}, second{}, third{}, fourth{};  // NOLINT(readability-isolate-declaration)
    if (adds) {
      first = quads_at(samples)[2 * k];
      second = quads_at(samples)[2 * k + 1];
    }
    for (Index t = 0; t < 4 * terms; t += 4) {
      first += a[t] * b[t + 2];
      second += a[t + 1] * b[t + 3];
      third += b[t] * a[t + 2];
      fourth += b[t + 1] * a[t + 3];
    }
    quads_at(samples)[2 * k] = first + third;
    quads_at(samples)[2 * k + 1] = second + fourth;
  }
}

KRYSDP_VECTORISED void Schur::read(std::span<const SchurColumn> columns, const double* samples) const {
  Index lanes = 0;  // that have reached their own row
  for (Index other = columns.front().part; other < std::ssize(parts_); ++other) {
    const Part& part = parts_[other];
    Quad low{};
    Quad high{};
    Index k = part.begin;
    if (part.end - k >= 16) {  // a second pair of sums hides the latency of the first
      Quad next_low{};
      Quad next_high{};
      for (; k + 1 < part.end; k += 2) {
        low += readings_[k].value * quads_at(samples)[2 * readings_[k].place];
        high += readings_[k].value * quads_at(samples)[2 * readings_[k].place + 1];
        next_low += readings_[k + 1].value * quads_at(samples)[2 * readings_[k + 1].place];
        next_high += readings_[k + 1].value * quads_at(samples)[2 * readings_[k + 1].place + 1];
      }
      low += next_low;
      high += next_high;
    }
    for (; k < part.end; ++k) {
      low += readings_[k].value * quads_at(samples)[2 * readings_[k].place];
      high += readings_[k].value * quads_at(samples)[2 * readings_[k].place + 1];
    }
    lanes += lanes < std::ssize(columns) && columns[lanes].part == other ? 1 : 0;
    for (Index lane = 0; lane < 4; ++lane) {
      if (lane < lanes) columns[lane].values[part.row] += low[lane];
      if (lane + 4 < lanes) columns[lane + 4].values[part.row] += high[lane];
    }
  }
}

void Schur::add_columns(std::span<const SchurColumn> columns, const BlockMap& map, Workspace& space) const {
  const Index n = n_;
  const Index count = parts_[columns.front().part].places;
  Index terms = 0;
  for (const SchurColumn& column : columns) {
    const Part& part = parts_[column.part];
    if (part.formula == Formula::sampled) terms = std::max(terms, part.last - part.first);
  }
  // The terms are taken in groups, whose rows stay in a second-level cache.
  constexpr Index kCachedRows = 2048;
  const Index group = std::max<Index>(2, kCachedRows / n);
  const auto group_size = [&](Index first) { return std::min(group, terms - first); };
  constexpr Index kStride = 2 * kSchurLanes;
  double* samples = space.aligned_doubles(3, kSchurLanes * count);
  double* rows = space.aligned_doubles(1, n * kStride * terms);
  std::fill_n(rows, n * kStride * terms, 0.0);
  for (Index lane = 0; lane < std::ssize(columns); ++lane) {
    if (parts_[columns[lane].part].formula != Formula::sampled) continue;
    const Factors g = factor(parts_[columns[lane].part], Map::of(map), space);
    add_rank_ones(g, columns[lane]);
    for (Index t = 0; t < g.terms; ++t) {
      const Index first = t / group * group;
      const Index stride = kStride * group_size(first);
      double* own = rows + kStride * (n * first + t - first) + lane;
      for (Index i = 0; i < n; ++i) {
        own[i * stride] = g.left[i + t * n];
        own[i * stride + kSchurLanes] = g.right[i + t * n];
      }
    }
  }
  for (Index first = 0; first < std::max<Index>(terms, 1); first += group) {
    const Index size = group_size(first);
    const double* own = rows + kStride * n * first;
    size == 1   ? sample<1>(count, 1, own, first > 0, samples)
    : size == 2 ? sample<2>(count, 2, own, first > 0, samples)
                : sample<0>(count, size, own, first > 0, samples);
  }
  for (Index lane = 0; lane < std::ssize(columns); ++lane) {
    const Part& part = parts_[columns[lane].part];
    if (part.formula == Formula::sampled) continue;
    const Factors g = factor(part, Map::of(map), space);
    add_rank_ones(g, columns[lane]);
    double* whole = space.doubles(1, n * n);
    multiply(n, n, g.terms, plain(g.left, n), transposed(g.right, n), whole, n);
    for (Index k = 0; k < part.places; ++k)
      samples[kSchurLanes * k + lane] =
          whole[places_[k][0] + places_[k][1] * n] + whole[places_[k][1] + places_[k][0] * n];
  }
  read(columns, samples);
}

}  // namespace

std::unique_ptr<BlockSchur> make_schur(Index n, std::span<const SchurPart> parts) {
  std::unique_ptr<BlockSchur> small = make_small_schur(n, parts);
  return small ? std::move(small) : std::make_unique<Schur>(n, parts);
}

}  // namespace krysdp::linalg::semidefinite
