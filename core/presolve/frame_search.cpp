#include "core/presolve/frame_search.hpp"

#include <lapacke.h>

#include <cmath>
#include <numeric>
#include <random>

namespace krysdp::core {
namespace {

constexpr Index kMostArrowRows = 8;
constexpr Index kMostRank = 4;
constexpr Index kSampledRows = 7;
constexpr Index kSampledColumns = 9;
constexpr Index kMostStrays = 12;         // entries that the vectors leave
constexpr double kFrameRounding = 1e-12;  // of a matrix's largest entry
constexpr double kSampleRounding = 1e-9;
constexpr double kUnknownEntry = std::numeric_limits<double>::quiet_NaN();

using Part = std::span<const Entry>;

// Gaussian elimination with full pivoting on a few rows and columns of a matrix.
struct Sample {
  // What is left of a vector on the columns, over its size there.
  [[nodiscard]] double distance(const Vector& v) const {
    std::array<double, kSampledColumns> rest{};
    for (Index j = 0; j < kSampledColumns; ++j) rest[j] = v[columns[j]];
    const double size = linalg::largest_magnitude(rest);
    for (std::size_t r = 0; r < rows.size(); ++r) linalg::add(-rest[pivots[r]], reduced[r], rest);
    return size > 0 ? linalg::largest_magnitude(rest) / size : 1;
  }

  std::vector<Index> columns, rows{}, pivots{};  // the pivots' rows, and their places among the columns
  std::vector<Vector> reduced{};                 // those rows, with unit pivots
};

// Column p of the frame is a unit vector for p < n, and otherwise vectors_[p − n].
class FrameSearch {
 public:
  FrameSearch(Index n, const std::vector<Part>& parts)
      : n_(n), parts_(parts), terms_(parts.size()), dense_(n * n) {}

  std::optional<FoundFrame> run(const linalg::Poll& poll) {
    for (const Part& part : parts_) room_ += static_cast<double>(part.size()) / 4;
    // Matrices of rank one show the vectors that the others combine, so they go first.
    std::vector<Index> later;
    for (Index k = 0; k < std::ssize(parts_) && room_ > 0; ++k) {
      poll();
      const std::vector<Index> rows = long_rows(parts_[k]);
      if (std::ssize(rows) <= kMostArrowRows) {
        match_arrow(k, rows);
      } else if (const Index rank = try_low_rank(k, rows, 1); rank > kMostRank) {
        room_ -= static_cast<double>(parts_[k].size());
      } else if (terms_[k].empty()) {
        later.push_back(k);
      }
    }
    for (auto& [number, samples] : arrows_) vectors_[number] = majority(samples);
    for (const Index k : later) {
      poll();
      if (room_ > 0) try_low_rank(k, long_rows(parts_[k]), kMostRank);
      if (terms_[k].empty()) room_ -= static_cast<double>(parts_[k].size());
    }
    return room_ > 0 ? std::optional(result()) : std::nullopt;
  }

 private:
  struct Term {
    Index p, q;
    double value;
  };

  [[nodiscard]] std::vector<Index> long_rows(Part part) const {
    const Index least = std::max<Index>(10, n_ / 16);
    std::vector<Index> rows;
    if (std::ssize(part) < least) return rows;
    std::vector<Index> lengths(n_);
    for (const Entry& entry : part) ++lengths[entry.row], ++lengths[entry.column];
    for (Index i = 0; i < n_; ++i) {
      if (lengths[i] >= least) rows.push_back(i);
    }
    return rows;
  }

  // The factor that takes v to the row at most of a few places, or zero.
  static double ratio_of(const Vector& row, const Vector& v, const std::vector<Index>& probes) {
    for (const Index first : std::span(probes).first(3)) {
      const double ratio = row[first] / v[first];
      const auto agrees = [&](Index i) {
        return std::abs(row[i] - ratio * v[i]) <= kFrameRounding * std::abs(row[i]);
      };
      if (std::ranges::count_if(probes, agrees) + 2 >= std::ssize(probes)) return ratio;
    }
    return 0;
  }

  // Where two long rows cross, neither shows its vector.
  void match_arrow(Index k, const std::vector<Index>& rows) {
    constexpr std::size_t kProbes = 8;
    constexpr std::size_t kVoters = 5;
    for (const Index p : rows) {
      Vector row(n_);
      for (const Entry& entry : parts_[k]) {
        if (entry.row == p || entry.column == p) row[entry.row + entry.column - p] = entry.value;
      }
      for (const Index other : rows) row[other] = kUnknownEntry;
      std::vector<Index> probes;
      for (Index i = 0; i < n_; ++i) {
        if (std::abs(row[i]) > 0) probes.push_back(i);
      }
      if (probes.size() < kProbes) continue;
      for (std::size_t j = 0; j < kProbes; ++j) probes[j] = probes[j * probes.size() / kProbes];
      probes.resize(kProbes);
      double ratio = 0;
      auto known = std::ranges::find_if(arrows_, [&](const auto& arrow) {
        return (ratio = ratio_of(row, arrow.second.front(), probes)) != 0;
      });
      if (known == arrows_.end()) {
        known = arrows_.insert(known, {std::ssize(vectors_), {}});
        vectors_.emplace_back(n_);
        ratio = 1;
        if (std::ssize(arrows_) > 8 * n_) room_ = 0;
      }
      linalg::scale(1 / ratio, row, row);
      if (known->second.size() < kVoters) known->second.push_back(std::move(row));
      terms_[k].push_back({p, n_ + known->first, ratio});
    }
  }

  // The median of what is known of each entry, since a use may have other entries on top of it.
  [[nodiscard]] Vector majority(const std::vector<Vector>& samples) const {
    Vector v(n_);
    for (Index i = 0; i < n_; ++i) {
      Vector values;
      for (const Vector& sample : samples) {
        if (!std::isnan(sample[i])) values.push_back(sample[i]);
      }
      std::ranges::sort(values);
      v[i] = values.empty() ? 0 : values[values.size() / 2];
    }
    return v;
  }

  Sample sample(std::vector<Index> rows) {
    std::ranges::shuffle(rows, random_);
    Sample result{{rows.begin() + kSampledRows, rows.begin() + kSampledRows + kSampledColumns}};
    std::vector<Vector> rest(kSampledRows);
    for (Index i = 0; i < kSampledRows; ++i) {
      for (const Index j : result.columns) rest[i].push_back(dense_[rows[i] + j * n_]);
    }
    const auto size = [](const Vector& row) { return linalg::largest_magnitude(row); };
    for (const double first = size(std::ranges::max(rest, {}, size)); std::ssize(result.rows) <= kMostRank;) {
      const auto best = std::ranges::max_element(rest, {}, size);
      if (!(size(*best) > kSampleRounding * first)) break;
      const Index j =
          std::ranges::max_element(*best, {}, [](double value) { return std::abs(value); }) - best->begin();
      result.rows.push_back(rows[best - rest.begin()]);
      result.pivots.push_back(j);
      Vector& unit = result.reduced.emplace_back(*best);
      linalg::scale(1 / unit[j], unit, unit);
      for (Vector& row : rest) linalg::add(-row[j], unit, row);
    }
    return result;
  }

  // With V for the basis, F = V C Vᵀ gives C from the pivots' rows and columns alone.
  [[nodiscard]] std::vector<Term> core_of(const Sample& found, const std::vector<Index>& basis) const {
    const auto r = static_cast<int>(basis.size());
    Vector c(basis.size() * basis.size());
    for (Index k = 0; k < std::ssize(c); ++k)
      c[k] = dense_[found.rows[k % r] + found.columns[found.pivots[k / r]] * n_];
    for (const bool by_rows : {true, false}) {
      Vector v(c.size());
      for (Index k = 0; k < std::ssize(c); ++k)
        v[k] = vectors_[basis[k / r]][by_rows ? found.rows[k % r] : found.columns[found.pivots[k % r]]];
      std::array<int, kMostRank> swaps{};
      if (LAPACKE_dgesv_work(LAPACK_COL_MAJOR, r, r, v.data(), r, swaps.data(), c.data(), r) != 0) return {};
      for (Index k = 0; k < std::ssize(c); ++k) {
        if (k % r < k / r) std::swap(c[k], c[k / r + k % r * r]);
      }
    }
    std::vector<Term> terms;
    const auto size = [&](Index k) {
      return std::abs(c[k]) * linalg::norm(vectors_[basis[k % r]]) * linalg::norm(vectors_[basis[k / r]]);
    };
    double largest = 0;
    for (Index k = 0; k < std::ssize(c); ++k) largest = std::max(largest, size(k));
    for (Index k = 0; k < std::ssize(c); ++k) {
      if (k % r <= k / r && size(k) > kFrameRounding * largest)
        terms.push_back({n_ + basis[k % r], n_ + basis[k / r], c[k]});
    }
    return terms;
  }

  // Returns the least rank that a sample has shown. A sample may hit the few other entries, so several are
  // tried.
  Index try_low_rank(Index k, const std::vector<Index>& rows, Index most) {
    Index least = kMostRank + 1;
    if (std::ssize(rows) < kSampledRows + kSampledColumns) return least;
    for (const Entry& entry : parts_[k])
      dense_[entry.row + entry.column * n_] = dense_[entry.column + entry.row * n_] = entry.value;
    for (int attempt = 0; attempt < 6 && terms_[k].empty(); ++attempt) {
      const Sample found = sample(rows);
      if (!found.rows.empty()) least = std::min<Index>(least, std::ssize(found.rows));
      if (found.rows.empty() || std::ssize(found.rows) > std::min(least, most)) continue;
      std::vector<Index> basis;
      const Index known = std::ssize(vectors_);
      for (Index v = 0; v < known; ++v) {
        if (found.distance(vectors_[v]) < kSampleRounding) basis.push_back(v);
      }
      if (basis.size() != found.rows.size()) {
        basis.resize(found.rows.size());
        std::iota(basis.begin(), basis.end(), known);
        for (const Index row : found.rows) vectors_.emplace_back(&dense_[row * n_], &dense_[row * n_] + n_);
      }
      terms_[k] = core_of(found, basis);
      if (std::ssize(strays(k)) <= kMostStrays) break;
      terms_[k].clear();
      vectors_.resize(known);
    }
    for (const Entry& entry : parts_[k])
      dense_[entry.row + entry.column * n_] = dense_[entry.column + entry.row * n_] = 0;
    return least;
  }

  // What the terms leave of a constraint, beyond rounding.
  std::vector<Term> strays(Index k) {
    std::vector<Term> left;
    double largest = 0;
    rest_.resize(n_ * n_);
    for (const Entry& entry : parts_[k])
      largest = std::max(largest, std::abs(rest_[entry.column + entry.row * n_] = entry.value));
    const auto take = [&](Index i, Index j) {
      const double value = std::exchange(rest_[std::max(i, j) + std::min(i, j) * n_], 0);
      if (!(std::abs(value) <= kFrameRounding * largest)) left.push_back({i, j, value});
    };
    for (const auto [p, q, value] : terms_[k]) {
      const Vector& v = vectors_[q - n_];
      for (Index j = 0; j < n_; ++j) {
        if (p < n_) {
          rest_[std::max(p, j) + std::min(p, j) * n_] -= (p == j ? 2 : 1) * value * v[j];
          continue;
        }
        const Vector& u = vectors_[p - n_];
        linalg::serial_add(n_ - j, -value * v[j], &u[j], &rest_[j * (n_ + 1)]);
        if (p != q) linalg::serial_add(n_ - j, -value * u[j], &v[j], &rest_[j * (n_ + 1)]);
      }
    }
    for (const Entry& entry : parts_[k]) take(entry.row, entry.column);
    for (const Term& term : terms_[k]) {
      for (Index j = 0; j < n_; ++j) {
        if (term.p < n_) take(term.p, j);
        for (Index i = j; i < n_ && term.p >= n_ && &term == terms_[k].data(); ++i) take(i, j);
      }
    }
    return left;
  }

  // Only the columns that are used stay.
  FoundFrame result() {
    FoundFrame found;
    std::vector<std::int32_t> numbers(n_ + vectors_.size(), -1);
    for (Index k = 0; k < std::ssize(parts_); ++k) {
      std::ranges::copy(strays(k), std::back_inserter(terms_[k]));
      for (const Term& term : terms_[k]) numbers[term.p] = numbers[term.q] = 0;
    }
    for (Index p = 0; p < std::ssize(numbers); ++p) {
      if (numbers[p] < 0) continue;
      numbers[p] = static_cast<std::int32_t>(std::ssize(found.vectors) / n_);
      for (Index i = 0; i < n_; ++i) found.vectors.push_back(p >= n_ ? vectors_[p - n_][i] : p == i ? 1 : 0);
    }
    for (Index k = 0; k < std::ssize(parts_); ++k) {
      for (const auto [p, q, value] : terms_[k])
        found.entries.push_back({parts_[k][0].matrix, parts_[k][0].block, numbers[std::min(p, q)],
                                 numbers[std::max(p, q)], value});
    }
    return found;
  }

  Index n_;
  const std::vector<Part>& parts_;
  std::vector<std::vector<Term>> terms_;
  std::vector<Vector> vectors_;
  std::vector<std::pair<Index, std::vector<Vector>>>
      arrows_;  // the number of a vector, and its first few uses
  Vector dense_, rest_;
  double room_ = 0;  // for entries that stay as they are
  std::mt19937_64 random_{1};
};

}  // namespace

std::optional<FoundFrame> search_frame(Index order, const std::vector<std::span<const Entry>>& parts,
                                       const linalg::Poll& poll) {
  return FrameSearch(order, parts).run(poll);
}

}  // namespace krysdp::core
