#include "tests/support/matrices.hpp"

#include <algorithm>
#include <map>
#include <tuple>

#include "linalg/dense/dense.hpp"

namespace krysdp::test {
namespace {

class EntrySet {
 public:
  void set(Index constraint, Index block, Index i, Index j, double value) {
    values_[{constraint, block, std::max(i, j), std::min(i, j)}] = value;
  }

  void scatter(Random& random, const linalg::BlockLayout& layout, Index constraint, int count) {
    for (int k = 0; k < count; ++k) {
      const Index b = random.below(layout.count());
      const Index i = random.below(layout[b].order);
      const Index j = layout[b].stride == 0 ? i : random.below(layout[b].order);
      set(constraint, b, i, j, random.normal());
    }
  }

  [[nodiscard]] linalg::ConstraintMap map(const linalg::BlockLayout& layout, Index count) const {
    std::vector<linalg::ConstraintEntry> entries;
    for (const auto& [place, value] : values_) {
      const auto [constraint, block, i, j] = place;
      entries.push_back(
          {constraint, {static_cast<int>(block), static_cast<int>(i), static_cast<int>(j)}, value});
    }
    return {layout, count, entries};
  }

 private:
  std::map<std::tuple<Index, Index, Index, Index>, double> values_;
};

}  // namespace

linalg::BlockLayout layout_of(const std::vector<Index>& sizes) {
  linalg::BlockLayout layout;
  for (const Index size : sizes)
    layout.add(size < 0 ? linalg::orthant() : linalg::semidefinite_cone(), std::abs(size));
  return layout;
}

Vector random_vector(Random& random, Index size) {
  Vector values(size);
  std::ranges::generate(values, [&] { return random.normal(); });
  return values;
}

Vector random_symmetric(Random& random, const linalg::BlockLayout& layout) {
  return symmetric_part(layout, random_vector(random, layout.size()));
}

Vector random_definite(Random& random, const linalg::BlockLayout& layout) {
  const Vector root = random_symmetric(random, layout);
  Vector result = symmetric_part(layout, product(layout, root, root));
  layout.add_identity(1, result);
  return result;
}

linalg::ConstraintMap random_constraints(Random& random, const linalg::BlockLayout& layout, Index count) {
  EntrySet entries;
  const Index n = layout[0].order;
  for (Index k = 0; k < count; ++k) {
    const Vector v = random_vector(random, n);
    const Index kind = k % 6;
    if (kind < 2) entries.scatter(random, layout, k, kind == 0 ? 1 : 7);
    for (Index j = 0; j < n; ++j) {
      for (Index i = j; i < n; ++i) {
        if (kind == 2 && i % 3 == k % 3 && j % 3 == k % 3) entries.set(k, 0, i, j, -v[i] * v[j]);
        if (kind == 3 && (i == k % n || j == k % n)) entries.set(k, 0, i, j, v[i + j - k % n]);
        if (kind == 4 || (kind == 5 && i == j)) entries.set(k, 0, i, j, random.normal());
      }
    }
  }
  return entries.map(layout, count);
}

linalg::ConstraintMap sparse_constraints(Random& random, const linalg::BlockLayout& layout, Index count,
                                         int entries) {
  EntrySet set;
  for (Index k = 0; k < count; ++k) set.scatter(random, layout, k, entries);
  return set.map(layout, count);
}

Vector product(const linalg::BlockLayout& layout, View a, View b) {
  Vector c(layout.size());
  for (const linalg::Block& block : layout.blocks()) {
    const auto [n, diagonal, offset] = std::tuple(block.order, block.stride == 0, block.offset);
    for (Index j = 0; j < n; ++j) {
      if (diagonal) c[offset + j] = a[offset + j] * b[offset + j];
      for (Index k = 0; k < n && !diagonal; ++k) {
        linalg::serial_add(n, b[offset + k + j * n], &a[offset + k * n], &c[offset + j * n]);
      }
    }
  }
  return c;
}

Vector symmetric_part(const linalg::BlockLayout& layout, View a) {
  Vector result(a.begin(), a.end());
  for (const linalg::Block& block : layout.blocks()) {
    for (Index k = 0; k < block.order * block.stride; ++k) {
      result[block.offset + k] = (a[block.offset + k] + a[block.at(k / block.order, k % block.order)]) / 2;
    }
  }
  return result;
}

// Gauss–Jordan by columns, which needs no pivoting for a definite matrix.
Vector inverse(const linalg::BlockLayout& layout, View a) {
  Vector work(a.begin(), a.end());
  Vector result(layout.size());
  layout.add_identity(1, result);
  for (const linalg::Block& block : layout.blocks()) {
    const auto [n, diagonal, offset] = std::tuple(block.order, block.stride == 0, block.offset);
    for (Index k = 0; k < n; ++k) {
      if (diagonal) result[offset + k] /= a[offset + k];
      for (Index j = 0; j < n && !diagonal; ++j) {
        const double factor = j == k ? 0 : -work[offset + k + j * n] / work[offset + k + k * n];
        linalg::serial_add(n, factor, &work[offset + k * n], &work[offset + j * n]);
        linalg::serial_add(n, factor, &result[offset + k * n], &result[offset + j * n]);
      }
    }
    for (Index k = 0; k < n * n && !diagonal; ++k) result[offset + k] /= work[offset + k / n * (n + 1)];
  }
  return result;
}

Vector image(const linalg::ConstraintMap& a, View x) {
  Vector y(a.count());
  for (const auto& [i, p, value] : a.entries()) {
    y[i] += (p.row == p.column ? 1 : 2) * value * x[a.layout()[p.block].at(p.row, p.column)];
  }
  return y;
}

Vector adjoint(const linalg::ConstraintMap& a, View y) {
  Vector x(a.layout().size());
  for (const auto& [i, p, value] : a.entries()) {
    const linalg::Block& block = a.layout()[p.block];
    x[block.at(p.column, p.row)] = x[block.at(p.row, p.column)] += value * y[i];
  }
  return x;
}

double distance(View a, View b) {
  Vector difference(a.size());
  linalg::combine(1, a, -1, b, difference);
  return linalg::norm(difference) / linalg::norm(b);
}

Situation::Situation(Random& random, linalg::ConstraintMap a, Symmetrisation kind)
    : model{std::move(a), {}, {}, {}},
      iterate([&]() -> const core::Model& {
        model.b = random_vector(random, model.a.count());
        model.c.resize(model.layout().size());
        return model;
      }()),
      map(model.layout()) {
  core::Point point(model.a);
  point.x = random_definite(random, model.layout());
  point.s = random_definite(random, model.layout());
  move_to(point, kind);
}

void Situation::move_to(core::Point point, Symmetrisation kind) {
  left = point.x;
  right = inverse(model.layout(), point.s);
  iterate.reset(std::move(point));
  iterate.linearise(kind, map);
  if (kind == Symmetrisation::hkm) return;
  map.scaling_point(left);
  right = left;
}

Vector Situation::scaled(View v) const {
  const linalg::BlockLayout& layout = model.layout();
  return symmetric_part(layout, product(layout, product(layout, left, v), right));
}

Vector Situation::schur_product(View w) const {
  return image(model.a, scaled(adjoint(model.a, w)));
}

}  // namespace krysdp::test
