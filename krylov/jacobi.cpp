#include "krylov/jacobi.hpp"

#include <algorithm>

#include "linalg/work.hpp"

namespace krysdp::krylov {

using linalg::Index;

namespace {

// The inner product of the unit matrix at s with P (unit matrix at t) Q.
double pair_entry(const linalg::Block& block, linalg::Position s, linalg::Position t, linalg::View p,
                  linalg::View q) {
  const Index rr = block.at(s.row, t.row);
  const Index rc = block.at(s.row, t.column);
  const Index cr = block.at(s.column, t.row);
  const Index cc = block.at(s.column, t.column);
  return 0.25 * s.weight() * t.weight() * (p[rr] * q[cc] + p[rc] * q[cr] + p[cr] * q[rc] + p[cc] * q[rr]);
}

}  // namespace

SchurDiagonal schur_diagonal(const linalg::ConstraintMap& constraints, linalg::View p, linalg::View q) {
  // Cancellation between pairs can leave rounding noise, or nothing, where a small positive number belongs.
  constexpr double kNoise = 1e-15;
  const linalg::SparseMatrix& a = constraints.by_constraint();
  SchurDiagonal result{linalg::Vector(constraints.count()), linalg::Vector(constraints.count())};
  linalg::for_ranges(constraints.count(), 16 * a.nonzeros(), [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      const bool exact = a.length(i) <= std::max<Index>(32, constraints.layout().largest_full_order());
      double own = 0;
      double pairs = 0;
      for (Index k = a.begin(i); k < a.end(i); ++k) {
        const linalg::Position s = constraints.support()[a.rows()[k]];
        const linalg::Block& block = constraints.layout()[s.block];
        const double term = a.values()[k] * a.values()[k] * pair_entry(block, s, s, p, q);
        (block.diagonal ? result.diagonal_blocks[i] : own) += term;
        for (Index e = k + 1; exact && !block.diagonal && e < a.end(i); ++e) {
          const linalg::Position t = constraints.support()[a.rows()[e]];
          if (t.block != s.block) break;
          pairs += 2 * a.values()[k] * a.values()[e] * pair_entry(block, s, t, p, q);
        }
      }
      result.full_blocks[i] = std::max(own + pairs, kNoise * own);
    }
  });
  return result;
}

void Jacobi::prepare(const linalg::ConstraintMap& constraints, linalg::View p, linalg::View q) {
  const SchurDiagonal diagonal = schur_diagonal(constraints, p, q);
  inverse_.resize(constraints.count());
  for (Index i = 0; i < constraints.count(); ++i) {
    const double entry = diagonal.full_blocks[i] + diagonal.diagonal_blocks[i];
    inverse_[i] = entry > 0 ? 1 / entry : 1;
  }
}

void Jacobi::apply(linalg::View r, linalg::Span z) {
  for (std::size_t i = 0; i < inverse_.size(); ++i) z[i] = inverse_[i] * r[i];
}

double Jacobi::work() const {
  return 3 * linalg::work::kStream * static_cast<double>(inverse_.size());
}

}  // namespace krysdp::krylov
