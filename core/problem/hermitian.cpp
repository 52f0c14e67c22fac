#include "core/problem/hermitian.hpp"

#include <cmath>

#include "core/problem/validation.hpp"
#include "krysdp/errors.hpp"

namespace krysdp {

// Programs that form Hermitian matrices leave rounding on the diagonal.
void core::check_imaginary(const BlockShape& shape, const Entry& entry, double imaginary) {
  if (!std::isfinite(imaginary))
    throw InvalidData(InvalidData::Cause::not_finite, "an entry is not a finite number");
  if ((entry.row == entry.column || !is_matrix(shape)) &&
      std::abs(imaginary) > 1e-12 * std::max(1.0, std::abs(entry.value)))
    throw InvalidData(InvalidData::Cause::off_diagonal, "an entry on the diagonal must be real");
}

void core::embed(Entry entry, std::int32_t n, double imaginary, double factor, std::vector<Entry>& entries) {
  const auto [matrix, block, i, j, real] = entry;
  entries.insert(entries.end(),
                 {{matrix, block, i, j, factor * real}, {matrix, block, n + i, n + j, factor * real}});
  if (i != j)
    entries.insert(entries.end(), {{matrix, block, i, n + j, -factor * imaginary},
                                   {matrix, block, j, n + i, factor * imaginary}});
}

std::complex<double> core::complex_at(const BlockShape& shape, const BlockMatrix& matrix, std::int32_t row,
                                      std::int32_t column) {
  const std::int32_t n = shape.order / 2;
  const auto at = [&](std::int32_t i, std::int32_t j) { return value_at(shape, matrix, i, j); };
  return {at(row, column) + at(n + row, n + column), at(n + row, column) - at(row, n + column)};
}

Entry core::twin_of(Entry entry, std::int32_t order) {
  const auto [matrix, block, i, j, value] = entry;
  const std::int32_t n = order / 2;
  if (i < n && j >= n) return {matrix, block, j - n, i + n, -value};
  return {matrix, block, (i + n) % order, (j + n) % order, value};
}

std::vector<bool> core::embedded_blocks(const Problem& problem) {
  std::vector<bool> embedded;
  for (const BlockShape& shape : problem.blocks())
    embedded.push_back(is_matrix(shape) && shape.order % 2 == 0);
  const auto place = [](const Entry& e) { return std::tuple(e.block, e.row, e.column); };
  for (auto first = problem.entries().begin(), last = first; first != problem.entries().end(); first = last) {
    while (last != problem.entries().end() && last->matrix == first->matrix) ++last;
    for (const Entry& entry : std::span(first, last)) {
      if (!embedded[entry.block]) continue;
      const Entry twin = twin_of(entry, problem.blocks()[entry.block].order);
      const auto found = std::ranges::lower_bound(first, last, place(twin), {}, place);
      embedded[entry.block] = found != last && *found == twin;
    }
  }
  return embedded;
}

HermitianBlock hermitian_block(const Problem& problem, const Solution& point, std::int32_t block) {
  if (!problem.is_hermitian(block))
    throw InvalidData(InvalidData::Cause::index, "this block is not Hermitian");
  core::check_fits(problem, point);
  const BlockShape& shape = problem.blocks()[block];
  const BlockMatrix x = point.x[block];
  const BlockMatrix s = point.s[block];
  HermitianBlock result;
  for (std::int32_t j = 0; j < shape.order / 2; ++j) {
    for (std::int32_t i = 0; i < shape.order / 2; ++i) {
      result.x.push_back(core::complex_at(shape, x, i, j));
      result.s.push_back(core::complex_at(shape, s, i, j) / 2.0);
    }
  }
  return result;
}

}  // namespace krysdp
