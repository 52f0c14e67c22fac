#include "krylov/preconditioners/tall_factor.hpp"

#include <cblas.h>

#include <numeric>

#include "linalg/dense/dense.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::krylov {

using linalg::Index;

void TallFactor::assign(linalg::SparseMatrix transposed) {
  dense_ = linalg::Vector();
  order_ = transposed.row_count();
  count_ = transposed.column_count();
  sparse_ = transposed.transpose();
  sparse_transposed_ = std::move(transposed);
}

void TallFactor::assign(Index order, Index count, linalg::Vector transposed) {
  assign(linalg::SparseMatrix(order, count, std::vector<linalg::Triplet>()));
  dense_ = std::move(transposed);
}

void TallFactor::multiply(linalg::View u, linalg::Span out) const {
  if (dense_.empty()) return sparse_transposed_.multiply_transposed(u, out);
  const auto order = static_cast<int>(order_);
  cblas_dgemv(CblasColMajor, CblasTrans, order, static_cast<int>(count_), 1, dense_.data(), order, u.data(),
              1, 0, out.data(), 1);
}

void TallFactor::multiply_transposed(linalg::View z, linalg::Span out) const {
  if (dense_.empty()) return sparse_.multiply_transposed(z, out);
  const auto order = static_cast<int>(order_);
  cblas_dgemv(CblasColMajor, CblasNoTrans, order, static_cast<int>(count_), 1, dense_.data(), order, z.data(),
              1, 0, out.data(), 1);
}

void TallFactor::add_gram(linalg::View weights, double* k) const {
  constexpr Index kBatch = 512;
  linalg::Vector batch(dense_.empty() ? 0 : kBatch * order_);
  for (Index first = 0; first < count_ && !dense_.empty(); first += kBatch) {
    const Index width = std::min(kBatch, count_ - first);
    for (Index c = 0; c < width; ++c)
      linalg::scale(std::sqrt(weights[first + c]), linalg::View(dense_).subspan((first + c) * order_, order_),
                    linalg::Span(batch).subspan(c * order_, order_));
    linalg::add_gram(order_, width, 1, batch.data(), k);
  }
  const linalg::SparseMatrix& rows = sparse_transposed_;
  linalg::for_tasks(order_, true, [&](Index column, int) {
    double* out = k + column * order_;
    for (Index j = sparse_.begin(column); j < sparse_.end(column); ++j) {
      const Index i = sparse_.rows()[j];
      const double factor = sparse_.values()[j] * weights[i];
      for (Index e = rows.begin(i); e < rows.end(i); ++e) out[rows.rows()[e]] += factor * rows.values()[e];
    }
  });
}

linalg::SparseMatrix TallFactor::rows(const std::vector<Index>& wanted) const {
  if (dense_.empty()) return sparse_transposed_.select_columns(wanted);
  std::vector<linalg::Triplet> triplets;
  for (Index j = 0; j < std::ssize(wanted); ++j) {
    for (Index i = 0; i < order_; ++i) triplets.push_back({i, j, dense_[i + wanted[j] * order_]});
  }
  return {order_, std::ssize(wanted), triplets};
}

Index TallFactor::first_column(Index row) const {
  const linalg::SparseMatrix& rows = sparse_transposed_;
  return std::accumulate(rows.rows() + rows.begin(row), rows.rows() + rows.end(row), order_,
                         std::ranges::min);
}

double TallFactor::work() const {
  return linalg::work::kGather * static_cast<double>(sparse_.nonzeros()) +
         2 * linalg::work::kStream * static_cast<double>(dense_.size());
}

}  // namespace krysdp::krylov
