#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "linalg/cones/semidefinite/parts.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/factor/analysis_shelf.hpp"
#include "linalg/factor/panel_cholesky.hpp"
#include "linalg/runtime/team.hpp"
#include "linalg/schur/schur_assembler.hpp"
#include "tests/support/matrices.hpp"

namespace krysdp::test {

TEST_CASE("A matches its entries, and is adjoint to its transpose") {
  for (int seed = 0; seed < 10; ++seed) {
    Random random(seed);
    const linalg::ConstraintMap a = random_constraints(random, layout_of({3 + seed, -4, 2}), 20);
    const Vector x = random_symmetric(random, a.layout());
    const Vector y = random_vector(random, a.count());
    Vector ax(y.size());
    Vector aty(x.size());
    a.apply(x, ax);
    a.add_adjoint(1, y, aty);
    CHECK(distance(ax, image(a, x)) < 1e-14);
    CHECK(linalg::dot(ax, y) == doctest::Approx(linalg::dot(x, aty)).epsilon(1e-13));
  }
}

TEST_CASE("a corrector has the second-order term of any direction") {
  for (int seed = 0; seed < 8; ++seed) {
    Random random(seed);
    const Situation at(random, random_constraints(random, layout_of({3 + seed, -4, 2}), 5),
                       seed % 2 == 0 ? Symmetrisation::nesterov_todd : Symmetrisation::hkm);
    const linalg::BlockLayout& layout = at.model.layout();
    const core::Point& point = at.iterate.point();
    const Vector ds = random_symmetric(random, layout);
    const bool is_affine = seed >= 4;
    Vector dx = random_symmetric(random, layout);
    if (is_affine) linalg::combine(-1, point.x, -1, at.scaled(ds), dx);
    Vector out(dx.size());
    at.map.centre(0.7, dx, ds, is_affine, out);
    // out S + ΔX ΔS = μ I, once both sides are multiplied by W or S⁻¹ and made symmetric.
    Vector left = product(layout, out, point.s);
    linalg::add(1, product(layout, dx, ds), left);
    linalg::scale(1 / 0.7, left, left);
    CHECK(distance(symmetric_part(layout, product(layout, left, at.right)), at.right) < 1e-9);
  }
}

TEST_CASE("the assembled Schur matrix equals its definition, dense and sparse") {
  // A negative order stands for few entries, which a tiny block takes in another way.
  for (const Index order : {4, 15, 60, -2, -7, -8, -11, -16}) {
    Random random(std::abs(order));
    const Index m = 40;
    const linalg::BlockLayout layout = layout_of({std::abs(order), -6, 3, 5});
    const Situation at(
        random, order > 0 ? random_constraints(random, layout, m) : sparse_constraints(random, layout, m, 3),
        Symmetrisation::hkm);
    const linalg::SchurAssembler assembler(at.model.a);
    Vector dense(m * m);
    assembler.assemble(at.map, dense.data(), [] {});
    linalg::SparseMatrix sparse = assembler.pattern();
    assembler.assemble(at.map, sparse, [] {});
    for (Index j = 0; j < m; ++j) {
      Vector unit(m);
      unit[assembler.order()[j]] = 1;
      const Vector column = at.schur_product(unit);
      Vector expected(m);
      Vector scattered(m);
      for (Index i = j; i < m; ++i) expected[i] = column[assembler.order()[i]];
      for (Index k = sparse.begin(j); k < sparse.end(j); ++k)
        scattered[sparse.rows()[k]] = sparse.values()[k];
      CHECK(distance(View(dense).subspan(j * m, m), expected) < 1e-12);
      CHECK(distance(scattered, expected) < 1e-12);
    }
  }
}

TEST_CASE("the positive part leaves a negative semidefinite rest that is orthogonal to it") {
  for (const Index order : {1, 2, 9, 70}) {
    for (const double shift : {-100.0, -1.0, 0.0, 1.0, 100.0}) {
      Random random(order);
      const linalg::BlockLayout layout = layout_of({order});
      Vector rest = random_symmetric(random, layout);
      layout.add_identity(shift, rest);
      const double noise = 1e-13 * linalg::norm(rest);
      Vector part = rest;
      linalg::semidefinite_cone().project(order, part.data());
      linalg::add(-1, part, rest);
      CHECK(linalg::norm(product(layout, part, rest)) <= noise * (linalg::norm(part) + linalg::norm(rest)));
      Vector values(order);
      linalg::eigen(order, part.data(), values.data(), false);
      CHECK(values.front() >= -noise);
      linalg::eigen(order, rest.data(), values.data(), false);
      CHECK(values.back() <= noise);
    }
  }
}

TEST_CASE("the step to the boundary is where definiteness ends") {
  for (const Index order : {2, 11, 40, 150}) {
    Random random(order);
    const linalg::BlockLayout layout = layout_of({order, 2});
    const Vector x = random_definite(random, layout);
    const Vector direction = random_symmetric(random, layout);
    linalg::BlockFactors factor(layout);
    REQUIRE(factor.factor(x));
    const double step = factor.step_to_boundary(x, direction, 1e6, 1e-3);
    Vector moved(x.size());
    for (const double share : {0.99, 1.01}) {
      linalg::combine(1, x, share * step, direction, moved);
      CHECK(factor.factor(moved) == (share < 1));
    }
  }
}

TEST_CASE("a sparse block is factored by CHOLMOD until it leaves its pattern") {
  const Index n = 141;
  const linalg::BlockLayout layout = layout_of({n});
  Vector s(layout.size());
  layout.add_identity(5, s);
  for (Index i = 0; i < n; ++i) s[i + (i + 9) % n * n] = s[(i + 9) % n + i * n] = std::sin(i + 1);
  linalg::semidefinite::Factor factor(n);
  factor.expect_pattern(s.data());
  linalg::Workspace space;
  Vector result(s.size());
  for (const bool sparse : {true, false}) {
    if (!sparse) s[1] = s[n] = 0.5;
    REQUIRE(factor.factor(s.data()));
    CHECK((factor.sparse() != nullptr) == sparse);
    factor.invert(result.data(), space);
    CHECK(distance(result, inverse(layout, s)) < 1e-13);
    linalg::scale(-4, s, result);
    CHECK(factor.step_to_boundary(s.data(), result.data(), 1, 1e-3, space) == doctest::Approx(0.25));
  }
}

TEST_CASE("P V S⁻¹ in one pass equals its definition, with columns of the factor in pairs and alone") {
  const Index n = 141;
  const linalg::BlockLayout layout = layout_of({n});
  Random random(1);
  Vector s(layout.size());
  layout.add_identity(9, s);
  std::vector<linalg::Triplet> lower;
  for (Index j = 0; j < n; ++j) {
    for (Index i = j; i < n; ++i) {
      if (i > j && (i / 3 == j / 3 || i / 3 == j / 3 + 5)) s[i + j * n] = s[j + i * n] = std::sin(i + 2 * j);
      if (s[i + j * n] != 0) lower.push_back({i, j, s[i + j * n]});
    }
  }
  const linalg::SparseMatrix matrix(n, n, lower);
  linalg::SparseCholesky factor(matrix, linalg::SparseCholesky::Form::lower);
  REQUIRE(factor.factor(matrix));
  const Vector p = random_vector(random, n * n);
  Vector v = s;
  for (double& value : v) value *= value;
  Vector result(n * n);
  linalg::PanelKernels kernels(n);
  REQUIRE(kernels.multiply_and_solve(p.data(), v.data(), factor, result.data()));
  CHECK(distance(product(layout, result, s), product(layout, p, v)) < 1e-13);
  CHECK_FALSE(kernels.multiply_and_solve(v.data(), p.data(), factor, result.data()));
}

TEST_CASE("a large Cholesky factor solves its system") {
  const Index n = 2500;
  Vector a(n * n, 1.0);
  for (Index i = 0; i < n; ++i) a[i * (n + 1)] = 3;
  REQUIRE(linalg::cholesky(n, a.data(), [] {}));
  Vector x(n, static_cast<double>(n + 2));
  linalg::solve_with_factor(n, a.data(), x.data());
  CHECK(distance(x, Vector(n, 1.0)) < 1e-10);
}

TEST_CASE("the congruence with an inverse skips leading zeros and nothing else") {
  Random random(1);
  const Index n = 30;
  const Index columns = 450;
  Vector factor = random_definite(random, layout_of({n}));
  REQUIRE(linalg::cholesky(n, factor.data()));
  Vector b = random_vector(random, n * columns);
  for (Index j = 0; j < columns; ++j) std::fill_n(&b[j * n], n - j * n / columns, 0.0);
  Vector work = b;
  Vector c(columns * columns);
  linalg::add_inverse_congruence(n, factor.data(), columns, work.data(), c.data(), [] {});
  double worst = 0;
  for (Index j = 0; j < columns; ++j) {
    Vector solved(&b[j * n], &b[j * n] + n);
    linalg::solve_with_factor(n, factor.data(), solved.data());
    for (Index i = j; i < columns; ++i) {
      worst = std::max(worst, std::abs(c[i + j * columns] - linalg::serial_dot(n, &b[i * n], solved.data())));
    }
  }
  CHECK(worst < 1e-11);
}

TEST_CASE("a supernodal factor solves its system, on any number of threads") {
  // Cliques that share a few rows with their neighbours, and all the last ones: branches, and a trunk of
  // panels.
  for (const auto [cliques, size, shared] : {std::array<Index, 3>{9, 130, 20}, {3, 210, 230}, {1, 200, 0}}) {
    Random random(static_cast<int>(size));
    const Index n = cliques * size + shared;
    std::vector<linalg::Triplet> lower;
    for (Index j = 0; j < n; ++j) {
      lower.push_back({j, j, static_cast<double>(n)});
      const Vector values = random_vector(random, n);
      for (Index i = j + 1; i < n; ++i) {
        if (i / size == j / size || i == j + size || i >= cliques * size) lower.push_back({i, j, values[i]});
      }
    }
    const linalg::SparseMatrix matrix(n, n, lower);
    const Vector x = random_vector(random, n);
    Vector b(n);
    for (const auto [i, j, value] : lower) {
      b[i] += value * x[j];
      b[j] += (i == j ? 0.5 : value) * x[i];
    }
    for (const int threads : {1, 2}) {
      linalg::Team team(threads);
      team.engage(true);
      linalg::SparseCholesky factor(matrix, linalg::SparseCholesky::Form::lower);
      CHECK_FALSE(factor.factor(matrix, -static_cast<double>(n)));
      REQUIRE(factor.factor(matrix, 0.5));
      Vector answer = b;
      factor.solve(answer);
      CHECK(distance(answer, x) < 1e-13);
    }
  }
}

TEST_CASE("the factor of B Bᵀ solves its system, however full B is") {
  Random random(4);
  for (const double share : {0.1, 0.5, 1.0}) {
    for (const Index rows : {40, 150}) {
      std::vector<linalg::Triplet> entries;
      for (Index k = 0; k < 90 * rows; ++k) {
        if (random.uniform() < share) entries.push_back({k % rows, k / rows, random.normal()});
      }
      const linalg::SparseMatrix b(rows, 90, entries);
      linalg::SparseCholesky factor(b, linalg::SparseCholesky::Form::gram);
      REQUIRE(factor.factor(b, 0.5));
      Vector x(rows), half(90), image(rows);
      std::ranges::generate(x, [&] { return random.normal(); });
      b.multiply_transposed(x, half);
      b.transpose().multiply_transposed(half, image);
      linalg::add(0.5, x, image);
      factor.solve(image);
      linalg::add(-1, x, image);
      CHECK(linalg::norm(image) < 1e-10);
    }
  }
}

TEST_CASE("NaN fails a factorisation of any size") {
  for (const Index n : {3, 40}) {
    Vector a(n * n);
    layout_of({n}).add_identity(1, a);
    a[1] = NAN;
    Vector values(n);
    CHECK_THROWS_AS(linalg::eigen(n, a.data(), values.data(), false), linalg::NumericalError);
    CHECK_FALSE(linalg::cholesky(n, a.data()));
  }
}

TEST_CASE("the analysis of a pattern is kept, and serves other values but no other pattern") {
  const auto matrix = [](double diagonal, linalg::Index row) {
    return linalg::SparseMatrix(3, 3, {{0, 0, diagonal}, {row, 0, 1}, {1, 1, diagonal}, {2, 2, diagonal}});
  };
  linalg::AnalysisShelf shelf;
  shelf.allow(1e6);
  const linalg::AnalysisShelf::Use use(shelf);
  for (const double diagonal : {2.0, 3.0}) {
    linalg::SparseCholesky factor(matrix(diagonal, 2), linalg::SparseCholesky::Form::lower);
    REQUIRE(factor.factor(matrix(diagonal, 2)));
    linalg::Vector x{diagonal + 1, diagonal, diagonal + 1};
    factor.solve(x);
    for (const double value : x) CHECK(value == doctest::Approx(1));
    CHECK(shelf.find(matrix(5, 2), 0) != nullptr);
    CHECK(shelf.find(matrix(5, 1), 0) == nullptr);
  }
  shelf.allow(10);
  CHECK(shelf.find(matrix(5, 2), 0) == nullptr);
}

}  // namespace krysdp::test
