#include "linalg/sparse/sparse_matrix.hpp"

#include <algorithm>
#include <new>
#include <numeric>

#include "linalg/dense/dense.hpp"
#include "linalg/runtime/parallel.hpp"

#include "linalg/sparse/counting_sort.hpp"

namespace krysdp::linalg {

static_assert(sizeof(Index) == sizeof(SuiteSparse_long));

Cholmod::Cholmod() {
  cholmod_l_start(&common_);
  common_.print = 0;
}

Cholmod::~Cholmod() {
  cholmod_l_finish(&common_);
}

void Cholmod::check() const {
  if (common_.status == CHOLMOD_OUT_OF_MEMORY || common_.status == CHOLMOD_TOO_LARGE) throw std::bad_alloc();
  if (common_.status < CHOLMOD_OK) throw NumericalError("CHOLMOD rejected a matrix");
}

SparseMatrix::SparseMatrix(Index rows, Index columns, Index nonzeros)
    : matrix_(nullptr, Free{std::make_shared<Cholmod>()}) {
  Cholmod& context = *matrix_.get_deleter().context;
  matrix_.reset(cholmod_l_allocate_sparse(rows, columns, nonzeros, 0, 1, 0, CHOLMOD_REAL, context.get()));
  context.check();
}

SparseMatrix::SparseMatrix(Index rows, Index columns, const std::vector<Triplet>& triplets)
    : SparseMatrix(rows, columns, std::ssize(triplets)) {
  for (const Triplet& triplet : triplets) ++starts()[triplet.column + 1];
  std::partial_sum(starts(), starts() + columns + 1, starts());
  std::vector<Index> next(starts(), starts() + columns);
  for (const Triplet& triplet : triplets) {
    const Index place = next[triplet.column]++;
    this->rows()[place] = triplet.row;
    values()[place] = triplet.value;
  }
}

SparseMatrix SparseMatrix::of_places(Index order, std::vector<Triplet> places) {
  counting_sort(places, order, [](const Triplet& place) { return place.row; });
  counting_sort(places, order, [](const Triplet& place) { return place.column; });
  const auto same = [](const Triplet& a, const Triplet& b) { return a.row == b.row && a.column == b.column; };
  places.erase(std::unique(places.begin(), places.end(), same), places.end());
  return {order, order, places};
}

SparseMatrix SparseMatrix::transpose() const {
  SparseMatrix result(column_count(), row_count(), nonzeros());
  Cholmod context;
  cholmod_l_transpose_unsym(get(), 1, nullptr, nullptr, 0, result.get(), context.get());
  context.check();
  return result;
}

SparseMatrix SparseMatrix::select_columns(const std::vector<Index>& columns) const {
  Index total = 0;
  for (const Index column : columns) total += length(column);
  SparseMatrix result(row_count(), std::ssize(columns), total);
  for (Index k = 0; k < std::ssize(columns); ++k) {
    const Index column = columns[k];
    std::copy_n(rows() + begin(column), length(column), result.rows() + result.begin(k));
    std::copy_n(values() + begin(column), length(column), result.values() + result.begin(k));
    result.starts()[k + 1] = result.begin(k) + length(column);
  }
  return result;
}

void SparseMatrix::multiply_transposed(View x, Span y) const {
  const Index* start = starts();
  const Index* row = rows();
  const double* value = values();
  for_ranges(column_count(), 4 * nonzeros(), [&](Index first, Index last) {
    for (Index column = first; column < last; ++column) {
      double sum = 0;
      for (Index k = start[column]; k < start[column + 1]; ++k) sum += value[k] * x[row[k]];
      y[column] = sum;
    }
  });
}

}  // namespace krysdp::linalg
