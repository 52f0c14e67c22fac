#include "tests/support/planted.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "tests/support/oracle.hpp"

namespace krysdp::test {
namespace {

using bench::Random;
using linalg::Index;
using linalg::Vector;

template <class Visit>
void for_places(const Known& known, const Visit& visit) {
  const linalg::BlockLayout layout = known.layout();
  for (int b = 0; b < layout.count(); ++b) {
    for (int i = 0; i < known.blocks[b].order; ++i) {
      for (int j = i; j < core::row_end(known.blocks[b], i); ++j) visit(b, i, j, layout[b]);
    }
  }
}

// From −1 to 1.
double spread(Random& random) {
  return 2 * random.uniform() - 1;
}

void add_block(Known& known, int kind, Random& random) {
  const bool hermitian = kind == kKindsOfBlock - 1;
  BlockShape shape{hermitian ? BlockKind::semidefinite : static_cast<BlockKind>(kind),
                   static_cast<std::int32_t>(2 + random.below(4))};
  if (hermitian) shape.order = shape.order / 2 * 2 + 2;
  if (shape.kind == BlockKind::free) shape.order = 1 + shape.order % 2;
  if (shape.kind >= BlockKind::exponential) shape.order = 3;
  if (shape.kind >= BlockKind::power) shape.exponent = 0.5 + 0.35 * spread(random);
  known.blocks.push_back(shape);
  known.hermitian.push_back(hermitian);
}

void make_orthogonal(Vector& v, const Vector& to) {
  if (linalg::norm(to) > 0) linalg::add(-linalg::dot(v, to) / linalg::dot(to, to), to, v);
}

// A block after the others, in which all rows are zero. Returns where it starts.
Index append_block(Known& known, BlockShape shape) {
  const Index first = known.layout().size();
  known.blocks.push_back(shape);
  known.hermitian.push_back(false);
  for (Vector& row : known.rows) row.resize(first + core::stored_size(shape));
  return first;
}

// The factors of a block's rows, in decades, that map its cone onto itself.
Vector cone_decades(const BlockShape& shape, bool hermitian, Random& random, double decades) {
  Vector d(shape.order);
  for (double& value : d) value = decades * spread(random);
  for (Index i = 0; i < shape.order; ++i) {
    if (hermitian) d[i] = d[i % (shape.order / 2)];
    if (shape.kind == BlockKind::second_order) d[i] = d[0];
    if (i < 2 || !core::is_rigid(shape)) continue;
    const double share = shape.kind == BlockKind::rotated_second_order ? 0.5 : shape.exponent;
    d[i] = std::lerp(d[1], d[0], share);
  }
  return d;
}

}  // namespace

Vector drawn(const Known& known, Random& random) {
  Vector v(known.layout().size());
  for_places(known, [&](int b, int i, int j, const linalg::Block& block) {
    const auto set = [&](Index p, Index q, double value) { v[block.at(p, q)] = v[block.at(q, p)] = value; };
    const Index n = block.order / 2;
    if (!known.hermitian[b]) return set(i, j, random.normal());
    if (j >= n) return;
    const double real = random.normal();
    const double imaginary = i == j ? 0 : random.normal();
    set(i, j, real);
    set(i + n, j + n, real);
    set(i, j + n, -imaginary);
    set(j, i + n, imaginary);
  });
  return v;
}

linalg::BlockLayout Known::layout() const {
  linalg::BlockLayout result;
  for (const BlockShape& shape : blocks) result.add(core::cone_of(shape), shape.order);
  return result;
}

Problem Known::problem() const {
  ProblemBuilder builder;
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    hermitian[b]             ? builder.add_hermitian_block(blocks[b].order / 2)
    : blocks[b].exponent > 0 ? builder.add_power_block(blocks[b].kind, blocks[b].exponent)
                             : builder.add_block(blocks[b].kind, blocks[b].order);
  }
  builder.add_constant(rhs[0]);
  for (int k = 0; k < std::ssize(rows); ++k) {
    if (k > 0) builder.add_constraint(rhs[k]);
    for_places(*this, [&](int b, int i, int j, const linalg::Block& block) {
      const Index n = block.order / 2;
      if (!hermitian[b]) builder.add_entry(k, b, i, j, rows[k][block.at(i, j)]);
      if (hermitian[b] && j < n)
        builder.add_complex_entry(k, b, i, j, {rows[k][block.at(i, j)], -rows[k][block.at(i, j + n)]});
    });
  }
  return builder.build();
}

std::string Known::fault_of(const Result& result) const {
  if (result.status != status) return fmt::format("{}, not {}", to_string(result.status), to_string(status));
  return fault_of_claim(*this, status, result.solution);
}

// The projections of a random point on the cone and on its polar are a complementary pair. Every constraint
// is orthogonal to a way into the cone, and one combination of them leads S into its own.
Known planted(Random& random, Outcome outcome, int kind, bool mixed) {
  Known known;
  for (int k = 0; k < 2; ++k) add_block(known, kind, random);
  for (auto k = mixed ? 1 + random.below(3) : 0; k > 0; --k)
    add_block(known, static_cast<int>(random.below(kKindsOfBlock)), random);
  if (kind == static_cast<int>(BlockKind::free)) add_block(known, 1, random);
  const linalg::BlockLayout layout = known.layout();
  Vector identity(layout.size());
  layout.add_identity(1, identity);
  Vector s;
  Vector x(layout.size());
  while (linalg::dot(identity, x) < 0.1) {
    x = s = drawn(known, random);
    layout.project(x);
  }
  linalg::combine(1, x, -1, s, s);
  if (outcome == Outcome::no_rhs) std::ranges::fill(x, 0.0);
  if (outcome == Outcome::no_rhs || outcome == Outcome::primal_infeasible) s = identity;
  if (outcome == Outcome::dual_infeasible) x = identity;
  Vector inwards = identity;
  if (outcome == Outcome::optimum || outcome == Outcome::no_objective)
    linalg::combine(linalg::dot(identity, x) / linalg::dot(identity, identity), identity, -1, x, inwards);
  known.rows.emplace_back(layout.size());
  known.rhs.push_back(0);
  linalg::add(-1, s, known.rows[0]);
  const auto count = 2 + random.below(std::max<Index>(1, layout.rows() - 3));
  for (Index k = 0; k < count; ++k) {
    Vector row = drawn(known, random);
    if (outcome != Outcome::primal_infeasible && linalg::norm(inwards) > 1e-9) make_orthogonal(row, inwards);
    if (k == 0 && outcome != Outcome::no_rhs && outcome != Outcome::dual_infeasible) row = identity;
    linalg::add(random.normal(), row, known.rows[0]);
    known.rhs.push_back(k == 0 && outcome == Outcome::primal_infeasible ? -1 : linalg::dot(row, x));
    known.rows.push_back(std::move(row));
  }
  // The last constraint hides the first, which shows an interior or a ray at a glance.
  linalg::add(1, known.rows.back(), known.rows[1]);
  known.rhs[1] += known.rhs.back();
  if (outcome == Outcome::no_objective) std::ranges::fill(known.rows[0], 0.0);
  if (outcome == Outcome::dual_infeasible) {
    make_orthogonal(known.rows[0], identity);
    linalg::add(1, identity, known.rows[0]);
    known.status = Status::dual_infeasible;
  }
  if (outcome == Outcome::primal_infeasible) known.status = Status::primal_infeasible;
  known.value = linalg::dot(known.rows[0], x);
  return known;
}

Known rescaled(Known known, Random& random, double decades) {
  const double whole = std::pow(10, decades * spread(random));
  for (std::size_t k = 0; k < known.rows.size(); ++k) {
    const double factor = std::pow(10, decades * spread(random));
    linalg::scale(factor, known.rows[k], known.rows[k]);
    known.rhs[k] *= whole * factor;
    if (k == 0) known.value *= whole * factor;
    if (k == 0) known.unit *= whole * factor;
  }
  return known;
}

Known skewed(Known known, Random& random, double decades) {
  const linalg::BlockLayout layout = known.layout();
  for (Index b = 0; b < layout.count(); ++b) {
    const BlockShape& shape = known.blocks[b];
    const Vector d = cone_decades(shape, known.hermitian[b], random, decades);
    for (Vector& row : known.rows) {
      double* numbers = &row[layout[b].offset];
      if (shape.kind == BlockKind::exponential) numbers[1] += std::log(10) * (d[0] - d[1]) * numbers[2];
      if (shape.kind == BlockKind::dual_exponential) numbers[2] += std::log(10) * (d[0] - d[1]) * numbers[1];
      for (Index k = 0; k < layout[b].size; ++k)
        numbers[k] *=
            std::pow(10, core::is_matrix(shape) ? (d[k % shape.order] + d[k / shape.order]) / 2 : d[k]);
    }
  }
  return known;
}

Known permuted(Known known, Random& random) {
  for (auto k = std::ssize(known.rows) - 1; k > 1; --k) {
    const auto other = 1 + random.below(k);
    std::swap(known.rows[k], known.rows[other]);
    std::swap(known.rhs[k], known.rhs[other]);
  }
  const auto first = random.below(std::ssize(known.blocks));
  const Index offset = known.layout()[first].offset;
  for (Vector& row : known.rows) std::rotate(row.begin(), row.begin() + offset, row.end());
  std::rotate(known.blocks.begin(), known.blocks.begin() + first, known.blocks.end());
  std::rotate(known.hermitian.begin(), known.hermitian.begin() + first, known.hermitian.end());
  return known;
}

Known repeated(Known known, Random& random) {
  const auto count = std::ssize(known.rows);
  const auto copy = 1 + random.below(count - 1);
  for (const bool all : {false, true}) {
    Vector row(known.rows[0].size());
    double rhs = 0;
    for (Index k = 1; k < count; ++k) {
      const double factor = all ? 1 : k == copy ? 3 : 0;
      linalg::add(factor, known.rows[k], row);
      rhs += factor * known.rhs[k];
    }
    known.rows.push_back(std::move(row));
    known.rhs.push_back(rhs);
  }
  return known;
}

// A bound on y would cut off a ray in y, and a bound on X one in X.
Known with_idle_bounds(Known known, Random& random) {
  const double far = std::pow(10, 9 + 3 * spread(random));
  const auto count = static_cast<std::int32_t>(known.rows.size() - 1);
  if (known.status == Status::dual_infeasible || (known.status == Status::optimal && random.below(2) == 0)) {
    const Index first = append_block(known, {BlockKind::diagonal, 2 * count});
    for (Index k = 0; k < 2 * count; ++k) {
      known.rows[0][first + k] = -far;
      known.rows[1 + k / 2][first + k] = k % 2 == 0 ? 1 : -1;
    }
    return known;
  }
  append_block(known, {BlockKind::diagonal, 1});
  known.layout().add_identity(1, known.rows.emplace_back(known.rows[0].size()));
  known.rhs.push_back(far);
  return known;
}

Known with_constant(Known known, Random& random) {
  const double factor = 1e3 * spread(random);
  linalg::add(factor, known.rows.back(), known.rows[0]);
  known.rhs[0] -= factor * known.rhs.back();
  return known;
}

Known doubled(const Known& known) {
  Known both = known;
  const Index first = known.layout().size();
  for (const BlockShape& shape : known.blocks) append_block(both, shape);
  for (std::size_t k = 0; k < known.rows.size(); ++k) {
    if (k > 0) both.rows.emplace_back(2 * first);
    if (k > 0) both.rhs.push_back(known.rhs[k]);
    std::ranges::copy(known.rows[k], (k > 0 ? both.rows.back() : both.rows[0]).begin() + first);
  }
  both.rhs[0] *= 2;
  both.value *= 2;
  return both;
}

Known dualised(const Known& known) {
  Known dual{.rows = {{}}, .rhs = {-known.rhs[0]}, .value = -known.value, .unit = known.unit};
  if (known.status == Status::primal_infeasible) dual.status = Status::dual_infeasible;
  if (known.status == Status::dual_infeasible) dual.status = Status::primal_infeasible;
  const auto count = static_cast<std::int32_t>(known.rows.size() - 1);
  append_block(dual, {BlockKind::free, count});
  for (Index k = 0; k < count; ++k) dual.rows[0][k] = -known.rhs[k + 1];
  std::vector<Index> firsts;
  for (const BlockShape& shape : known.blocks)
    firsts.push_back(shape.kind == BlockKind::free ? -1 : append_block(dual, core::dual_shape(shape)));
  for_places(known, [&](int b, int i, int j, const linalg::Block& block) {
    Vector row(dual.rows[0].size());
    for (Index k = 0; k < count; ++k) row[k] = known.rows[k + 1][block.at(i, j)];
    for (const Index place : {block.at(i, j), block.at(j, i)}) {
      if (firsts[b] >= 0) row[firsts[b] + place - block.offset] -= 0.5;
    }
    dual.rows.push_back(std::move(row));
    dual.rhs.push_back(known.rows[0][block.at(i, j)]);
  });
  return dual;
}

}  // namespace krysdp::test
