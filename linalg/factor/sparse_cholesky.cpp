#include "linalg/factor/sparse_cholesky.hpp"

#include <omp.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <numeric>
#include <utility>

#include "linalg/dense/dense.hpp"
#include "linalg/factor/analysis_shelf.hpp"
#include "linalg/factor/extended_cholesky.hpp"
#include "linalg/factor/panel_cholesky.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::linalg {
namespace {

// CHOLMOD's supernodal code asks for four OpenMP threads whatever the caller allows, and they fight the
// team that OpenBLAS uses. While this object lives, the calling thread starts no team at all.
class SerialScope {
 public:
  SerialScope() {
    omp_set_num_threads(1);
    omp_set_max_active_levels(0);
  }
  ~SerialScope() {
    omp_set_max_active_levels(levels_);
    omp_set_num_threads(threads_);
  }
  SerialScope(const SerialScope&) = delete;
  SerialScope& operator=(const SerialScope&) = delete;

 private:
  int threads_ = omp_get_max_threads();
  int levels_ = omp_get_max_active_levels();
};

cholmod_sparse header(const SparseMatrix& matrix, SparseCholesky::Form form) {
  cholmod_sparse copy = *matrix.get();
  copy.stype = form == SparseCholesky::Form::lower ? -1 : 0;
  return copy;
}

// The columns of the last, dense supernode need no indices, and their loops vectorise.
bool is_contiguous(const SparseCholesky::Column& column) {
  return column.length > 16 && column.rows[column.length - 1] - column.rows[0] == column.length - 1;
}

// Then BLAS forms B Bᵀ far faster than CHOLMOD finds its pattern.
bool is_nearly_dense(const SparseMatrix& b) {
  return std::min(b.row_count(), b.column_count()) >= 32 &&
         3 * b.nonzeros() >= b.row_count() * b.column_count();
}

SparseMatrix full_triangle(Index n) {
  SparseMatrix lower(n, n, n * (n + 1) / 2);
  for (Index j = 0, k = 0; j <= n; k += n - j++) {
    lower.starts()[j] = k;
    std::iota(lower.rows() + k, lower.rows() + k + n - j, j);
  }
  return lower;
}

SparseMatrix dense_gram(const SparseMatrix& b) {
  const Index n = b.row_count();
  Vector dense(n * b.column_count());
  for (Index j = 0; j < b.column_count(); ++j) {
    for (Index k = b.begin(j); k < b.end(j); ++k) dense[b.rows()[k] + j * n] = b.values()[k];
  }
  Vector gram(n * n);
  multiply_symmetric(n, b.column_count(), plain(dense.data(), n), transposed(dense.data(), n), gram.data());
  SparseMatrix lower = full_triangle(n);
  for (Index j = 0; j < n; ++j) std::copy_n(&gram[j * (n + 1)], n - j, lower.values() + lower.begin(j));
  return lower;
}

}  // namespace

SparseCholesky::SparseCholesky(const SparseMatrix& pattern, Form form, Use use)
    : forms_gram_(form == Form::gram && is_nearly_dense(pattern)), form_(forms_gram_ ? Form::lower : form) {
  if (forms_gram_) {
    analyse(full_triangle(pattern.row_count()), use);
  } else {
    analyse(pattern, use);
  }
}

void SparseCholesky::analyse(const SparseMatrix& pattern, Use use) {
  constexpr double kFlopsWorthDissection = 1000;  // for each nonzero
  cholmod_common& common = *context_.get();
  common.final_ll = 1;
  common.quick_return_if_not_posdef = 1;
  common.grow2 = 0;  // no room for updates
  common.nmethods = 1;
  common.method[0].ordering = CHOLMOD_AMD;
  // AMD leaves rows of more than 10 √n entries to the end, where all of them fill one dense triangle. The
  // rows of a large clique pass that bound, so it is raised to a quarter of n.
  common.method[0].prune_dense = std::max(10.0, std::sqrt(static_cast<double>(pattern.row_count())) / 4);
  // Each supernode costs several BLAS calls, which pays only at this many flops per entry. Panels that are
  // used often gain by their threads too.
  common.supernodal_switch = form_ == Form::lower && use == Use::often ? 20 : 100;
  // For the same reason, small supernodes are merged more freely than by default.
  if (use != Use::extended) std::ranges::copy(std::array{16, 32, 64}, common.nrelax);
  if (use == Use::extended) common.supernodal = CHOLMOD_SUPERNODAL;
  const int variant = 2 * static_cast<int>(use) + static_cast<int>(form_);
  AnalysisShelf* shelf = AnalysisShelf::in_use();
  if (const auto* kept = shelf != nullptr ? shelf->find(pattern, variant) : nullptr) {
    factor_ = cholmod_l_copy_factor(kept->factor, &common);
    context_.check();
    std::tie(nonzeros_, flops_) = std::tie(kept->nonzeros, kept->flops);
    return;
  }
  cholmod_sparse matrix = header(pattern, form_);
  factor_ = cholmod_l_analyze(&matrix, &common);
  context_.check();
  const double entries = form_ == Form::lower ? static_cast<double>(pattern.nonzeros()) : common.anz;
  if (use != Use::once && common.fl > kFlopsWorthDissection * entries + 2e8 && common.lnz > 3 * entries) {
    // METIS keeps a global random state, which two solves in one process would share.
    static std::mutex metis;
    const std::lock_guard lock(metis);
    cholmod_l_free_factor(&factor_, &common);
    common.nmethods = 2;  // CHOLMOD keeps the one with less fill
    common.method[1].ordering = CHOLMOD_METIS;
    factor_ = cholmod_l_analyze(&matrix, &common);
    if (factor_ == nullptr) context_.check();
  }
  nonzeros_ = common.lnz;
  flops_ = common.fl;
  if (shelf != nullptr) shelf->keep(pattern, variant, {factor_, nonzeros_, flops_});
}

SparseCholesky::~SparseCholesky() {
  cholmod_l_free_factor(&factor_, context_.get());
}

double SparseCholesky::factor_work() const {
  return work::kSparseFlop * flops_ + work::kGather * nonzeros_ * static_cast<double>(8 + dense_columns_) +
         ProductForm::factor_work(order(), dense_columns_);
}

double SparseCholesky::solve_work() const {
  return 2 * work::kGather * (nonzeros_ + static_cast<double>((2 + dense_columns_) * order()));
}

double SparseCholesky::bytes() const {
  if (has_panels())
    return PanelCholesky<double>::bytes(*factor_) +
           sizeof(double) * static_cast<double>((20 + 3 * dense_columns_) * order());
  const double numbers =
      factor_->is_super != 0 ? static_cast<double>(factor_->xsize + factor_->maxcsize) : 2 * nonzeros_;
  return sizeof(double) * (numbers + static_cast<double>((12 + 3 * dense_columns_) * order()));
}

Index SparseCholesky::widest() const {
  const auto* counts = static_cast<const Index*>(factor_->ColCount);
  return order() == 0 ? 0 : *std::max_element(counts, counts + order());
}

void SparseCholesky::adopt(const Supernodes& shape, const double* values, const PanelSolver& solver) {
  solver_ = &solver;
  if (std::exchange(panel_values_, values) == values) return;
  columns_.resize(order());
  permuted_.resize(order());
  for (Index j = 0; j < order(); ++j)
    columns_[j] = {shape.rows(j).data(), values + shape.diagonal(j), std::ssize(shape.rows(j))};
}

// Its pattern is found once, by transposing the entries' own numbers.
const SparseMatrix& SparseCholesky::permuted_upper(const SparseMatrix& matrix) {
  if (places_.empty()) {
    Vector numbers(matrix.nonzeros() + 1);
    std::iota(numbers.begin(), numbers.end(), 0.0);
    cholmod_sparse input = header(matrix, form_);
    input.x = numbers.data();
    upper_ = SparseMatrix(order(), order(), matrix.nonzeros());
    cholmod_l_transpose_sym(&input, 1, static_cast<SuiteSparse_long*>(factor_->Perm), upper_.get(),
                            context_.get());
    context_.check();
    places_.assign(upper_.values(), upper_.values() + upper_.starts()[order()]);
  }
  for_ranges(std::ssize(places_), std::ssize(places_), [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) upper_.values()[k] = matrix.values()[places_[k]];
  });
  return upper_;
}

bool SparseCholesky::factor(const SparseMatrix& matrix, double shift, const Poll& poll) {
  if (forms_gram_) return factor_in_form(dense_gram(matrix), shift, poll);
  return factor_in_form(matrix, shift, poll);
}

bool SparseCholesky::factor_in_form(const SparseMatrix& matrix, double shift, const Poll& poll) {
  if (has_panels()) {
    if (!panels_) {
      auto panels = std::make_unique<PanelCholesky<double>>(*factor_);
      places_ = panels->shape().places(matrix, permutation());
      panels_ = std::move(panels);
    }
    const Span values = panels_->values();
    for_ranges(std::ssize(values), std::ssize(values),
               [&](Index begin, Index end) { std::fill(values.begin() + begin, values.begin() + end, 0.0); });
    for_ranges(order(), std::ssize(places_), [&](Index begin, Index end) {
      for (Index k = matrix.starts()[begin]; k < matrix.starts()[end]; ++k) {
        if (places_[k] >= 0) values[places_[k]] += matrix.values()[k];
      }
    });
    for (Index j = 0; shift != 0 && j < order(); ++j) *panels_->column(j) += shift;
    adopt(panels_->shape(), values.data(), panels_->solver());
    return panels_->factor(poll);
  }
  std::array<double, 2> beta{shift, 0};
  if (form_ == Form::lower) {
    cholmod_sparse input = *permuted_upper(matrix).get();
    input.stype = 1;
    factor_->is_ll = 1;
    cholmod_l_rowfac(&input, nullptr, beta.data(), 0, order(), factor_, context_.get());
  } else {
    cholmod_sparse input = header(matrix, form_);
    const SerialScope serial;
    cholmod_l_factorize_p(&input, beta.data(), nullptr, 0, factor_, context_.get());
  }
  context_.check();
  if (factor_->minor < factor_->n) return false;
  index_columns();
  return std::ranges::all_of(columns_, [](const Column& column) { return column.values[0] > 0; });
}

bool SparseCholesky::factor_extended(const SparseMatrix& matrix, View low, const Poll& poll) {
  if (!extended_) {
    auto extended = std::make_unique<ExtendedCholesky>(*factor_);
    places_ = extended->shape().places(matrix, permutation());
    extended_ = std::move(extended);
  }
  if (!extended_->factor(places_, matrix.values(), low, poll)) return false;
  adopt(extended_->shape(), extended_->values(), extended_->solver());
  return true;
}

bool SparseCholesky::add_columns(const SparseMatrix& b, View weights) {
  const Index count = b.column_count();
  Vector p(order() * count);
  Vector column(count > 0 ? order() : 0);
  for (Index c = 0; c < count; ++c) {
    for (Index k = b.begin(c); k < b.end(c); ++k) column[b.rows()[k]] = b.values()[k];
    for (Index k = 0; k < order(); ++k) permuted_[k] = std::exchange(column[permutation()[k]], 0.0);
    forward(permuted_.data());
    for (Index k = 0; k < order(); ++k) p[k * count + c] = permuted_[k];
  }
  return dense_.factor(std::move(p), weights);
}

void SparseCholesky::index_columns() {
  columns_.resize(order());
  permuted_.resize(order());
  const auto indices = [](const void* array) { return static_cast<const Index*>(array); };
  const auto* values = static_cast<const double*>(factor_->x);
  if (factor_->is_super == 0) {
    for (Index j = 0; j < order(); ++j) {
      const Index start = indices(factor_->p)[j];
      columns_[j] = {indices(factor_->i) + start, values + start, indices(factor_->nz)[j]};
    }
    return;
  }
  for (std::size_t node = 0; node < factor_->nsuper; ++node) {
    const Index first = indices(factor_->super)[node];
    const Index* rows = indices(factor_->s) + indices(factor_->pi)[node];
    const Index height = indices(factor_->pi)[node + 1] - indices(factor_->pi)[node];
    for (Index k = 0; first + k < indices(factor_->super)[node + 1]; ++k) {
      columns_[first + k] = {rows + k, values + indices(factor_->px)[node] + k * (height + 1), height - k};
    }
  }
}

void SparseCholesky::forward(double* x) const {
  if (solver_ != nullptr) return solver_->forward(panel_values_, x);
  for (Index j = 0; j < order(); ++j) {
    const Column& column = columns_[j];
    const double value = x[j] /= column.values[0];
    if (is_contiguous(column)) {
      serial_add(column.length - 1, -value, column.values + 1, x + j + 1);
    } else {
      for (Index k = 1; k < column.length; ++k) x[column.rows[k]] -= value * column.values[k];
    }
  }
}

void SparseCholesky::backward(double* x) const {
  if (solver_ != nullptr) return solver_->backward(panel_values_, x);
  for (Index j = order() - 1; j >= 0; --j) {
    const Column& column = columns_[j];
    double sum = 0;
    if (is_contiguous(column)) {
      sum = serial_dot(column.length - 1, column.values + 1, x + j + 1);
    } else {
      for (Index k = 1; k < column.length; ++k) sum += column.values[k] * x[column.rows[k]];
    }
    x[j] = (x[j] - sum) / column.values[0];
  }
}

void SparseCholesky::solve(Span x) const {
  const Index* source = permutation();
  for (Index k = 0; k < order(); ++k) permuted_[k] = x[source[k]];
  solve_permuted(permuted_.data());
  for (Index k = 0; k < order(); ++k) x[source[k]] = permuted_[k];
}

void SparseCholesky::solve_permuted(double* x) const {
  forward(x);
  dense_.solve(x);
  backward(x);
}

double gram_nonzeros_bound(const SparseMatrix& b, Index longest) {
  double total = 0;
  for (Index j = 0; j < b.column_count(); ++j) {
    if (b.length(j) <= longest) total += static_cast<double>(b.length(j) * b.length(j));
  }
  return total;
}

Index longest_kept(const SparseMatrix& b) {
  std::vector<Index> lengths;
  for (Index j = 0; j < b.column_count(); ++j) {
    if (b.length(j) > 1) lengths.push_back(b.length(j));
  }
  return longest_kept(std::move(lengths), b.row_count(), true);
}

}  // namespace krysdp::linalg
