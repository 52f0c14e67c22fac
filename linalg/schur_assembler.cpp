#include "linalg/schur_assembler.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "linalg/dense.hpp"
#include "linalg/work.hpp"

namespace krysdp::linalg {
namespace {

constexpr double kWorkBetweenPolls = 1e10;

// Calls visit(i, product) for each constraint i that shares a place in a diagonal block with constraint j.
template <class Visit>
void for_diagonal_neighbours(const ConstraintMap& constraints, Index j, const Visit& visit) {
  const SparseMatrix& a = constraints.by_constraint();
  const SparseMatrix& at = constraints.by_position();
  for (Index k = a.begin(j); k < a.end(j); ++k) {
    const Index p = a.rows()[k];
    const Position& position = constraints.support()[p];
    const Block& block = constraints.layout()[position.block];
    if (!block.diagonal) continue;
    for (Index e = at.begin(p); e < at.end(p); ++e) {
      visit(at.rows()[e], block.offset + position.row, a.values()[k] * at.values()[e]);
    }
  }
}

void sparse_image(Index n, const double* matrix, const std::vector<Component>& vector, double* out) {
  const double* first = matrix + vector.front().index * n;
  for (Index i = 0; i < n; ++i) out[i] = vector.front().value * first[i];
  for (std::size_t k = 1; k < vector.size(); ++k) {
    serial_add(n, vector[k].value, matrix + vector[k].index * n, out);
  }
}

}  // namespace

SchurAssembler::SchurAssembler(const ConstraintMap& constraints)
    : constraints_(constraints), order_(constraints.count()), row_of_(constraints.count()) {
  std::iota(order_.begin(), order_.end(), 0);
  std::ranges::stable_sort(order_, {}, [&](Index i) { return -constraints.by_constraint().length(i); });
  for (Index k = 0; k < std::ssize(order_); ++k) row_of_[order_[k]] = k;
  split_into_parts();
  choose_formulas();
}

void SchurAssembler::split_into_parts() {
  const SparseMatrix& a = constraints_.by_constraint();
  for (Index row = 0; row < std::ssize(order_); ++row) {
    for (Index k = a.begin(order_[row]); k < a.end(order_[row]); ++k) {
      const std::int32_t block = constraints_.support()[a.rows()[k]].block;
      if (constraints_.layout()[block].diagonal) {
        work_ += work::kGather * static_cast<double>(constraints_.by_position().length(a.rows()[k]));
      } else if (parts_.empty() || parts_.back().row != row || parts_.back().block != block) {
        parts_.push_back({row, k, k + 1, 0, 0, block, Formula::sampled});
      } else {
        ++parts_.back().end;
      }
    }
  }
  std::ranges::stable_sort(parts_, {}, &Part::block);
  block_ends_.resize(constraints_.layout().count());
  parts_of_row_.resize(order_.size());
  for (Index index = 0; index < std::ssize(parts_); ++index) {
    Part& part = parts_[index];
    const Index begin = std::ssize(entries_);
    for (Index k = part.begin; k < part.end; ++k) {
      const Position& position = constraints_.support()[a.rows()[k]];
      entries_.push_back({position.row, position.column, a.values()[k] / position.weight()});
    }
    part.begin = begin;
    part.end = std::ssize(entries_);
    part.first = std::ssize(terms_);
    std::ranges::move(outer_products(std::span(entries_).subspan(begin)), std::back_inserter(terms_));
    part.last = std::ssize(terms_);
    block_ends_[part.block] = index + 1;
    parts_of_row_[part.row].push_back(index);
  }
  for (LowerEntry& entry : entries_) entry.value *= entry.row == entry.column ? 1 : 2;
}

void SchurAssembler::choose_formulas() {
  double entries = 0;  // of this part and the later ones in its block
  double samples = 0;  // the same, but a rank-one part counts only its vector
  for (Index index = std::ssize(parts_) - 1; index >= 0; --index) {
    Part& part = parts_[index];
    if (block_ends_[part.block] == index + 1) entries = samples = 0;
    const auto own = static_cast<double>(part.end - part.begin);
    const auto terms = static_cast<double>(part.last - part.first);
    const auto n = static_cast<double>(constraints_.layout()[part.block].order);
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

// G = left rightᵀ, with one column of each for each term.
void SchurAssembler::form_factors(const Part& part, const double* p, const double* q, double* left,
                                  double* right) const {
  const Index n = constraints_.layout()[part.block].order;
  for (Index t = 0; t < part.last - part.first; ++t) {
    sparse_image(n, p, terms_[part.first + t].u, left + t * n);
    sparse_image(n, q, terms_[part.first + t].v, right + t * n);
  }
}

// `rows` holds row i of the left factor, then row i of the right one, for each i in turn.
// kTerms is the number of terms if it is known when compiling, and otherwise zero.
template <Index kTerms>
KRYSDP_VECTORISED void SchurAssembler::add_sampled(Index part, const double* rows, double* sums,
                                                   double* out) const {
  const Index terms = kTerms > 0 ? kTerms : parts_[part].last - parts_[part].first;
  const Index end = block_ends_[parts_[part].block];
  for (Index index = part; index < end; ++index) {
    const Part& other = parts_[index];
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

void SchurAssembler::add_part(Index index, const ScalingMap& map, Scratch& scratch, double* out) const {
  const Part& part = parts_[index];
  const Block& block = constraints_.layout()[part.block];
  const Index n = block.order;
  const double* p = map.left.data() + block.offset;
  const double* q = map.right.data() + block.offset;
  const Index terms = part.formula == Formula::dense ? n : part.last - part.first;
  const auto room = [](Vector& vector, Index size) {
    if (std::ssize(vector) < size) vector.resize(size);
    return vector.data();
  };
  double* left = room(scratch.factors, 2 * n * terms);
  double* right = left + n * terms;
  double* g = room(scratch.product, part.formula == Formula::sampled ? 2 * n * terms : n * n);
  if (part.formula == Formula::dense) {
    std::fill_n(g, n * n, 0.0);
    for (Index k = part.begin; k < part.end; ++k) {
      g[entries_[k].row + entries_[k].column * n] = entries_[k].value;
    }
    symmetrise(n, g);
    multiply(n, n, n, plain(p, n), plain<double>(g, n), left, n);
  } else {
    form_factors(part, p, q, left, right);
  }
  if (part.formula == Formula::sampled) {
    for (Index t = 0; t < 2 * terms; ++t) {
      for (Index i = 0; i < n; ++i) g[2 * terms * i + t] = left[i + t * n];
    }
    if (terms == 1) return add_sampled<1>(index, g, left, out);
    if (terms == 2) return add_sampled<2>(index, g, left, out);
    return add_sampled<0>(index, g, left, out);
  }
  multiply(n, n, terms, plain<double>(left, n), transposed(part.formula == Formula::dense ? q : right, n), g,
           n);
  symmetrise(n, g);
  for (Index other = index; other < block_ends_[part.block]; ++other) {
    double total = 0;
    for (Index k = parts_[other].begin; k < parts_[other].end; ++k) {
      total += entries_[k].value * g[entries_[k].row + entries_[k].column * n];
    }
    out[parts_[other].row] += total;
  }
}

void SchurAssembler::add_column(Index column, const ScalingMap& map, Scratch& scratch, double* out) const {
  for (const Index part : parts_of_row_[column]) add_part(part, map, scratch, out);
  for_diagonal_neighbours(constraints_, order_[column], [&](Index i, Index place, double product) {
    if (row_of_[i] >= column) out[row_of_[i]] += product * map.left[place] * map.right[place];
  });
}

template <class Body>
void SchurAssembler::for_columns(const Poll& poll, const Body& body) const {
  const Index m = std::ssize(order_);
  std::vector<Scratch> scratch(omp_get_max_threads());
  // Each round takes every rounds-th column, because the first columns cost far more than the last.
  const Index rounds = std::clamp<Index>(static_cast<Index>(work_ / kWorkBetweenPolls), 1, m / 16 + 1);
  for (Index round = 0; round < rounds; ++round) {
    poll();
    for_tasks((m - round + rounds - 1) / rounds, work_ > 1e6,
              [&](Index task, int thread) { body(round + task * rounds, scratch[thread]); });
  }
}

void SchurAssembler::assemble(const ScalingMap& map, double* matrix, const Poll& poll) const {
  const Index m = std::ssize(order_);
  for_columns(poll, [&](Index j, Scratch& scratch) {
    std::fill(matrix + j * (m + 1), matrix + (j + 1) * m, 0.0);
    add_column(j, map, scratch, matrix + j * m);
  });
}

void SchurAssembler::assemble(const ScalingMap& map, SparseMatrix& matrix, const Poll& poll) const {
  for_columns(poll, [&](Index j, Scratch& scratch) {
    scratch.column.resize(order_.size());
    add_column(j, map, scratch, scratch.column.data());
    for (Index k = matrix.begin(j); k < matrix.end(j); ++k) {
      matrix.values()[k] = std::exchange(scratch.column[matrix.rows()[k]], 0.0);
    }
  });
}

SparseMatrix SchurAssembler::pattern() const {
  const Index m = std::ssize(order_);
  std::vector<Index> rows;
  std::vector<Index> starts{0};
  std::vector<Index> seen_in(m, -1);
  for (Index j = 0; j < m; ++j) {
    const auto note = [&](Index row) {
      if (row >= j && std::exchange(seen_in[row], j) != j) rows.push_back(row);
    };
    note(j);
    for (const Index part : parts_of_row_[j]) {
      for (Index other = part; other < block_ends_[parts_[part].block]; ++other) note(parts_[other].row);
    }
    for_diagonal_neighbours(constraints_, order_[j], [&](Index i, Index, double) { note(row_of_[i]); });
    starts.push_back(std::ssize(rows));
  }
  SparseMatrix result(m, m, std::ssize(rows));
  std::ranges::copy(starts, result.starts());
  std::ranges::copy(rows, result.rows());
  std::fill_n(result.values(), rows.size(), 0.0);
  return result;
}

SchurSize schur_size(const ConstraintMap& constraints) {
  const SparseMatrix& a = constraints.by_constraint();
  Vector members(constraints.layout().count());
  double total = 0;
  for (Index i = 0; i < constraints.count(); ++i) {
    Index previous = -1;
    for (Index k = a.begin(i); k < a.end(i); ++k) {
      const Index block = constraints.support()[a.rows()[k]].block;
      if (constraints.layout()[block].diagonal) {
        total += static_cast<double>(constraints.by_position().length(a.rows()[k]) + 1) / 2;
      } else if (block != previous) {
        total += ++members[block];
      }
      previous = block;
    }
  }
  double flops = 0;
  for (const double count : members) flops += count * count * count / 3;
  return {total, flops};
}

}  // namespace krysdp::linalg
