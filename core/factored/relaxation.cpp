#include "core/factored/relaxation.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "linalg/quad.hpp"

namespace krysdp::core::factored {
namespace {

constexpr Index kTile = 512;
constexpr Index kLanes = 8;
constexpr float kOvershoot = 0.95F;

using Octet = float __attribute__((vector_size(32)));
struct alignas(sizeof(Octet)) Lanes {
  Octet values;
};

struct Rows {
  const Index* starts;
  const std::int32_t* columns;
  const float* values;
};

template <Index kOctets>
[[gnu::always_inline]] inline void relax(Rows rows, Index begin, Index end, Lanes* q) {
  const auto sum = [](const Octet& v) {
    return ((v[0] + v[4]) + (v[1] + v[5])) + ((v[2] + v[6]) + (v[3] + v[7]));
  };
  for (Index i = begin; i < end; ++i) {
    std::array<Lanes, kOctets> best{};
    for (Index k = rows.starts[i]; k < rows.starts[i + 1]; ++k) {
      for (Index c = 0; c < kOctets; ++c)
        best[c].values -= rows.values[k] * q[rows.columns[k] * kOctets + c].values;
    }
    Octet squares{};
    for (Index c = 0; c < kOctets; ++c) squares += best[c].values * best[c].values;
    const float length = std::sqrt(sum(squares));
    if (!(length > 1e-15F)) continue;
    squares = Octet{};
    for (Index c = 0; c < kOctets; ++c) {
      best[c].values = (1 + kOvershoot) * best[c].values - kOvershoot * length * q[i * kOctets + c].values;
      squares += best[c].values * best[c].values;
    }
    const float inverse = 1 / std::sqrt(sum(squares));
    // The sum keeps a dying column from becoming denormal, which is slow.
    for (Index c = 0; c < kOctets; ++c) q[i * kOctets + c].values = inverse * best[c].values + 1e-12F;
  }
}

KRYSDP_VECTORISED void relax_rows(Rows rows, Index begin, Index end, Index octets, Lanes* q) {
  if (octets == 1) return relax<1>(rows, begin, end, q);
  if (octets == 2) return relax<2>(rows, begin, end, q);
  if (octets == 3) return relax<3>(rows, begin, end, q);
  relax<4>(rows, begin, end, q);
}

std::span<const Index> neighbours(const linalg::SparseMatrix& s, Index i) {
  return {s.rows() + s.begin(i), s.rows() + s.end(i)};
}

std::vector<Index> breadth_first(const linalg::SparseMatrix& s) {
  std::vector<Index> order;
  std::vector<bool> seen(s.column_count());
  const auto visit = [&](Index i) {
    if (!seen[i]) order.push_back(i);
    seen[i] = true;
  };
  for (Index root = 0, next = 0; root < s.column_count(); ++root) {
    for (visit(root); next < std::ssize(order); ++next)
      std::ranges::for_each(neighbours(s, order[next]), visit);
  }
  return order;
}

// The first colour that is not marked.
Index free_colour(const std::vector<Index>& marks, Index mark) {
  return std::ranges::find_if(marks, [&](Index other) { return other != mark; }) - marks.begin();
}

}  // namespace

bool Relaxation::suits(const Structure& structure) {
  return std::ssize(structure.patches) == structure.rows() && structure.generals.rhs.empty() &&
         structure.kernels.empty();
}

Relaxation::Relaxation(const linalg::SparseMatrix& s, const linalg::Poll& poll) : order_(breadth_first(s)) {
  poll();
  schedule(s);
  poll();
  std::vector<std::int32_t> numbers(order_.size());
  for (std::size_t k = 0; k < order_.size(); ++k) numbers[order_[k]] = static_cast<std::int32_t>(k);
  for (const Index i : order_) {
    for (Index k = s.begin(i); k < s.end(i); ++k) {
      if (s.rows()[k] == i) continue;
      columns_.push_back(numbers[s.rows()[k]]);
      values_.push_back(static_cast<float>(s.values()[k]));
    }
    starts_.push_back(std::ssize(columns_));
  }
}

// Within a tile the rows go by colours too, so that none waits for the one before it.
void Relaxation::schedule(const linalg::SparseMatrix& s) {
  const Index n = std::ssize(order_);
  std::vector<Index> colour_of_row(n, n);  // n is no colour
  std::vector<Index> colour_of_tile(n, n);
  std::vector<Index> row_marks(n + 1, -1);
  std::vector<Index> tile_marks(n + 1, -1);
  for (Index first = 0; first < n; first += kTile) {
    const std::span tile = std::span(order_).subspan(first, std::min(kTile, n - first));
    for (const Index i : tile) {
      for (const Index j : neighbours(s, i)) {
        row_marks[colour_of_row[j]] = i;
        tile_marks[colour_of_tile[j]] = first;
      }
      colour_of_row[i] = free_colour(row_marks, i);
    }
    std::ranges::stable_sort(tile, {}, [&](Index i) { return colour_of_row[i]; });
    const Index colour = free_colour(tile_marks, first);
    for (const Index i : tile) colour_of_tile[i] = colour;
    if (colour == std::ssize(tiles_by_colour_)) tiles_by_colour_.emplace_back();
    tiles_by_colour_[colour].push_back(first);
  }
}

void Relaxation::sweep(Index count, Index width, Span q, const linalg::Poll& poll) const {
  const Index n = std::ssize(order_);
  const Index octets = (width + kLanes - 1) / kLanes;
  std::vector<Lanes> rows(n * octets);
  for (Index i = 0; i < n; ++i) {
    for (Index k = 0; k < width; ++k)
      rows[i * octets + k / kLanes].values[k % kLanes] = static_cast<float>(q[order_[i] * width + k]);
  }
  for (Index done = 0; done < count; ++done) {
    poll();
    for (const std::vector<Index>& tiles : tiles_by_colour_) {
      linalg::for_ranges(std::ssize(tiles), (std::ssize(tiles) - 1) * kTile * width,
                         [&](Index begin, Index end) {
                           for (const Index first : std::span(tiles).subspan(begin, end - begin))
                             relax_rows({starts_.data(), columns_.data(), values_.data()}, first,
                                        std::min(first + kTile, n), octets, rows.data());
                         });
    }
  }
  for (Index i = 0; i < n; ++i) {
    for (Index k = 0; k < width; ++k)
      q[order_[i] * width + k] = rows[i * octets + k / kLanes].values[k % kLanes];
  }
}

}  // namespace krysdp::core::factored
