// A semidefinite block's share of M. As in Fujisawa, Kojima and Nakata (1997), each Aⱼ gets the cheapest of
// three formulas for G = P Aⱼ Q: two dense products; one thin product of its outer-product terms; or only the
// entries of G that the later Aᵢ read.
#include <algorithm>

#include "linalg/cones/semidefinite/outer_products.hpp"
#include "linalg/cones/semidefinite/parts.hpp"
#include "linalg/dense.hpp"
#include "linalg/work.hpp"

namespace krysdp::linalg::semidefinite {
namespace {

void sparse_image(Index n, const double* matrix, const std::vector<Component>& vector, double* out) {
  const double* first = matrix + vector.front().index * n;
  for (Index i = 0; i < n; ++i) out[i] = vector.front().value * first[i];
  for (std::size_t k = 1; k < vector.size(); ++k) {
    serial_add(n, vector[k].value, matrix + vector[k].index * n, out);
  }
}

class Schur final : public BlockSchur {
 public:
  Schur(Index n, std::span<const SchurPart> parts) : n_(n) {
    for (const auto& [row, a] : parts) {
      const Index begin = std::ssize(entries_);
      const Index first = std::ssize(terms_);
      for (std::size_t k = 0; k < a.places.size(); ++k) {
        const Position& position = a.support[a.places[k]];
        entries_.push_back({position.row, position.column, a.values[k] / position.weight()});
      }
      std::ranges::move(outer_products(std::span(entries_).subspan(begin)), std::back_inserter(terms_));
      parts_.push_back({row, begin, std::ssize(entries_), first, std::ssize(terms_), Formula::sampled});
    }
    for (LowerEntry& entry : entries_) entry.value *= entry.row == entry.column ? 1 : 2;
    choose_formulas();
  }

  [[nodiscard]] double work() const override { return work_; }
  void add_column(Index index, const BlockMap& map, Workspace& space, double* column) const override;

  void list_rows(Index part, std::vector<Index>& rows) const override {
    for (Index other = part; other < std::ssize(parts_); ++other) rows.push_back(parts_[other].row);
  }

 private:
  enum class Formula { sampled, thin, dense };

  struct Part {
    Index row;
    Index begin, end;   // of its entries
    Index first, last;  // of its terms
    Formula formula;
  };

  void choose_formulas();
  template <Index kTerms>
  void add_sampled(Index part, const double* rows, double* sums, double* out) const;

  Index n_;
  std::vector<Part> parts_;
  std::vector<LowerEntry> entries_;  // doubled off the diagonal
  std::vector<OuterProduct> terms_;
  double work_ = 0;
};

void Schur::choose_formulas() {
  const auto n = static_cast<double>(n_);
  double entries = 0;  // of this part and the later ones
  double samples = 0;  // the same, but a rank-one part counts only its vector
  for (Index index = std::ssize(parts_) - 1; index >= 0; --index) {
    Part& part = parts_[index];
    const auto own = static_cast<double>(part.end - part.begin);
    const auto terms = static_cast<double>(part.last - part.first);
    entries += own;
    samples += terms == 1 ? static_cast<double>(terms_[part.first].u.size()) : own;
    double factors = 0;
    for (Index t = part.first; t < part.last; ++t) {
      factors += work::kStream * n * static_cast<double>(terms_[t].u.size() + terms_[t].v.size());
    }
    const double reading = work::kGather * entries + 2 * work::kStream * n * n;
    const double sampled = factors + (samples + n) * (work::kGather + 2 * work::kStream * terms);
    const double thin = factors + 2 * n * n * (terms + 4) + work::kCall + reading;
    const double dense = 2 * work::product(n) + reading;
    const double best = std::min({sampled, thin, dense});
    part.formula = best == sampled ? Formula::sampled : best == thin ? Formula::thin : Formula::dense;
    work_ += best;
  }
}

// `rows` holds row i of the left factor, then row i of the right one, for each i in turn.
// kTerms is the number of terms if it is known when compiling, and otherwise zero.
template <Index kTerms>
KRYSDP_VECTORISED void Schur::add_sampled(Index part, const double* rows, double* sums, double* out) const {
  const Index terms = kTerms > 0 ? kTerms : parts_[part].last - parts_[part].first;
  for (const Part& other : std::span(parts_).subspan(part)) {
    double total = 0;
    if (other.last - other.first == 1 && other.end - other.begin > 3) {
      const OuterProduct& term = terms_[other.first];
      std::fill_n(sums, 2 * terms, 0.0);
      for (const auto [i, value] : term.v) {
        for (Index t = 0; t < 2 * terms; ++t) sums[t] += value * rows[2 * terms * i + t];
      }
      for (Index t = 0; t < terms; ++t) total += term.u.front().value * sums[t] * sums[terms + t];
    } else {
      for (Index k = other.begin; k < other.end; ++k) {
        const double* a = rows + 2 * terms * entries_[k].row;
        const double* b = rows + 2 * terms * entries_[k].column;
        double sum = 0;
        if constexpr (kTerms > 0) {
          for (Index t = 0; t < terms; ++t) sum += a[t] * b[terms + t] + b[t] * a[terms + t];
        } else {
#pragma omp simd reduction(+ : sum)
          for (Index t = 0; t < terms; ++t) sum += a[t] * b[terms + t] + b[t] * a[terms + t];
        }
        total += 0.5 * entries_[k].value * sum;
      }
    }
    out[other.row] += total;
  }
}

void Schur::add_column(Index index, const BlockMap& map, Workspace& space, double* column) const {
  const Part& part = parts_[index];
  const Index n = n_;
  const double* p = Map::of(map).p();
  const double* q = Map::of(map).q();
  const Index terms = part.formula == Formula::dense ? n : part.last - part.first;
  double* left = space.doubles(0, 2 * n * terms);  // G = left rightᵀ
  double* right = left + n * terms;
  double* g = space.doubles(1, part.formula == Formula::sampled ? 2 * n * terms : n * n);
  if (part.formula == Formula::dense) {
    std::fill_n(g, n * n, 0.0);
    for (Index k = part.begin; k < part.end; ++k)
      g[entries_[k].row + entries_[k].column * n] = entries_[k].value;
    symmetrise(n, g);
    multiply(n, n, n, plain(p, n), plain<double>(g, n), left, n);
  } else {
    for (Index t = 0; t < terms; ++t) {
      sparse_image(n, p, terms_[part.first + t].u, left + t * n);
      sparse_image(n, q, terms_[part.first + t].v, right + t * n);
    }
  }
  if (part.formula == Formula::sampled) {
    for (Index t = 0; t < 2 * terms; ++t) {
      for (Index i = 0; i < n; ++i) g[2 * terms * i + t] = left[i + t * n];
    }
    if (terms == 1) return add_sampled<1>(index, g, left, column);
    if (terms == 2) return add_sampled<2>(index, g, left, column);
    return add_sampled<0>(index, g, left, column);
  }
  multiply(n, n, terms, plain<double>(left, n), transposed(part.formula == Formula::dense ? q : right, n), g,
           n);
  symmetrise(n, g);
  for (const Part& other : std::span(parts_).subspan(index)) {
    double total = 0;
    for (Index k = other.begin; k < other.end; ++k) {
      total += entries_[k].value * g[entries_[k].row + entries_[k].column * n];
    }
    column[other.row] += total;
  }
}

}  // namespace

std::unique_ptr<BlockSchur> make_schur(Index n, std::span<const SchurPart> parts) {
  return std::make_unique<Schur>(n, parts);
}

}  // namespace krysdp::linalg::semidefinite
