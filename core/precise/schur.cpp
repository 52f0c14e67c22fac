#include "core/precise/schur.hpp"

#include <algorithm>

namespace krysdp::core::precise {
namespace {

std::pair<Index, Index> place_in(const Cell& cell, const Form::Term& term) {
  return {(term.at - cell.offset) % cell.order, (term.at - cell.offset) / cell.order};
}

}  // namespace

LongSchur::LongSchur(const Form& form) : shares_(form.cells.size()) {
  for (Index k = 0; k < std::ssize(form.terms); ++k) {
    const Form::Term& term = form.terms[k];
    if (term.matrix == 0) continue;
    const auto c = std::ranges::upper_bound(form.cells, term.at, {}, &Cell::offset) - form.cells.begin() - 1;
    std::vector<Part>& parts = shares_[c].parts;
    if (parts.empty() || parts.back().constraint != term.matrix - 1) parts.push_back({term.matrix - 1, k, k});
    parts.back().end = k + 1;
    const auto [i, j] = place_in(form.cells[c], term);
    parts.back().rows.insert(parts.back().rows.end(), {i, j});
  }
  std::vector<bool> seen(form.layout.size());
  for (std::size_t c = 0; c < shares_.size(); ++c) {
    auto& [parts, places] = shares_[c];
    std::ranges::stable_sort(parts, std::greater{}, [](const Part& part) { return part.end - part.begin; });
    for (auto part = parts.rbegin(); part != parts.rend(); ++part) {
      std::ranges::sort(part->rows);
      part->rows.erase(std::unique(part->rows.begin(), part->rows.end()), part->rows.end());
      part->lines.resize(part->rows.size());
      const auto local = [&](Index row) {
        return std::ranges::lower_bound(part->rows, row) - part->rows.begin();
      };
      for (Index k = part->begin; k < part->end; ++k) {
        const auto [i, j] = place_in(form.cells[c], form.terms[k]);
        part->lines[local(i)].push_back({local(j), k});
        if (i != j) part->lines[local(j)].push_back({local(i), k});
        if (!seen[form.terms[k].at]) places.emplace_back(i, j);
        seen[form.terms[k].at] = true;
      }
      part->places = std::ssize(places);
    }
  }
}

// U = X F Z is X(:, rows) T, with T = F(rows, :) Z. At each place that is needed, the image gets Uᵢⱼ + Uⱼᵢ,
// or Uᵢᵢ.
void LongSchur::find_image(const Form& form, const Cell& cell, const Share& share, const Part& part, Input x,
                           Input z, Matrix image) {
  constexpr Index kEntryCost = 3;  // of a sliced product, in multiplications
  const linalg::Poll none = [] {};
  const Index n = cell.order;
  const Index r = std::ssize(part.rows);
  const bool is_dense = part.end - part.begin > kEntryCost * r;
  Array numbers(n * r + (is_dense ? r * r + r * n : 0), form.bits());
  const Matrix t{numbers[0], r, n};
  const auto gather = [&](Input whole, Matrix rows) {
    for (Index j = 0; j < n; ++j) {
      for (Index k = 0; k < r; ++k) mpfr_set(rows(k, j), whole(part.rows[k], j), kNearest);
    }
    return rows;
  };
  Sum sum;
  const Matrix f{numbers[n * r], r, r};
  for (Index p = 0; p < r; ++p) {
    for (const auto [q, term] : is_dense ? std::span(part.lines[p]) : std::span<const Link>())
      mpfr_set(f(p, q), form.values[term], kNearest);
    for (Index l = 0; l < n && !is_dense; ++l) {
      for (const auto [q, term] : part.lines[p]) sum.add(form.values[term], z(l, part.rows[q]));
      sum.take(t(p, l));
    }
  }
  if (is_dense) multiply(f, gather(z, {numbers[n * r + r * r], r, n}), t, none);
  const bool is_whole = r * part.places > kEntryCost * n * (n + r);
  if (is_whole) {
    Array rows(r * n, form.bits());
    multiply(gather(x, {rows[0], r, n}).transposed(), t, image, none);
  }
  for (const auto& [i, j] : std::span(share.places).first(part.places)) {
    if (is_whole && i != j) mpfr_add(image(i, j), image(i, j), image(j, i), kNearest);
    if (is_whole) continue;
    for (Index k = 0; k < r; ++k) {
      sum.add(x(i, part.rows[k]), t(k, j));
      if (i != j) sum.add(x(j, part.rows[k]), t(k, i));
    }
    sum.take(image(i, j));
  }
}

void LongSchur::assemble(const Form& form, const Array& x, const Array& z, Matrix m,
                         const linalg::Poll& poll) const {
  constexpr Index kPartsBetweenPolls = 32;
  for (std::size_t c = 0; c < shares_.size(); ++c) {
    const Cell& cell = form.cells[c];
    const std::vector<Part>& parts = shares_[c].parts;
    std::vector<Array> images(linalg::most_threads());
    for (Index first = 0; first < std::ssize(parts); first += kPartsBetweenPolls) {
      if (cell.order > 1 || first > 0) poll();
      linalg::for_tasks(std::min(kPartsBetweenPolls, std::ssize(parts) - first), cell.order > 4,
                        [&](Index task, int thread) {
                          const Index size = cell.order * cell.order;
                          Array& image = images[thread];
                          if (image.size() == 0) image = Array(size + 1, form.bits());
                          const Part& own = parts[first + task];
                          find_image(form, cell, shares_[c], own, cell.of(x), cell.of(z),
                                     {image[0], cell.order, cell.order});
                          Sum sum;
                          for (const Part& other : std::span(parts).subspan(first + task)) {
                            for (Index k = other.begin; k < other.end; ++k)
                              sum.add(form.values[k], image[form.terms[k].at - cell.offset]);
                            sum.take(image[size]);
                            mpfr_ptr entry = m(std::max(own.constraint, other.constraint),
                                               std::min(own.constraint, other.constraint));
                            mpfr_add(entry, entry, image[size], kNearest);
                          }
                        });
    }
  }
}

}  // namespace krysdp::core::precise
