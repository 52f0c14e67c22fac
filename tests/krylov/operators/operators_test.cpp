#include <doctest/doctest.h>

#include <cmath>

#include "krylov/operators/schur_operator.hpp"
#include "krylov/operators/split_operator.hpp"
#include "krylov/preconditioners/jacobi.hpp"
#include "krylov/preconditioners/low_rank.hpp"
#include "krylov/solvers/solver.hpp"
#include "linalg/dense/dense.hpp"
#include "tests/support/matrices.hpp"

namespace krysdp::test {
namespace {

Vector matrix_free(const Situation& at, View w) {
  krylov::SchurOperator m(at.model.a);
  m.use(at.map);
  Vector result(w.size());
  m.apply(w, result);
  Vector by_solves(w.size());
  m.apply_by_solves(w, by_solves);
  linalg::add(-1, result, by_solves);
  CHECK(linalg::norm(by_solves) <= 1e-9 * linalg::norm(result));
  return result;
}

// Section 5 of the paper, to the letter: n solves for S⁻¹ V X, and n more for X V S⁻¹.
Vector by_2n_solves(const Situation& at, View w) {
  const linalg::BlockLayout& layout = at.model.layout();
  const Index n = layout[0].order;
  const Vector v = adjoint(at.model.a, w);
  Vector factor = at.iterate.point().s;
  REQUIRE(linalg::cholesky(n, factor.data()));
  Vector sum = product(layout, v, at.iterate.point().x);
  for (Index j = 0; j < n; ++j) linalg::solve_with_factor(n, factor.data(), &sum[j * n]);
  const Vector xv = product(layout, at.iterate.point().x, v);
  for (Index i = 0; i < n; ++i) {
    Vector row(n);
    for (Index j = 0; j < n; ++j) row[j] = xv[i + j * n];
    linalg::solve_with_factor(n, factor.data(), row.data());
    for (Index j = 0; j < n; ++j) sum[i + j * n] = (sum[i + j * n] + row[j]) / 2;
  }
  return image(at.model.a, sum);
}

// X gets two large eigenvalues, and S two small ones, as near a solution of rank two.
void approach_solution(Random& random, Situation& at, double mu) {
  const linalg::BlockLayout& layout = at.model.layout();
  const Index n = layout[0].order;
  core::Point point(at.model.a);
  for (int k = 0; k < 2; ++k) {
    const Vector u = random_vector(random, n);
    for (Index j = 0; j < n; ++j) linalg::serial_add(n, u[j], u.data(), &point.x[j * n]);
  }
  layout.add_identity(mu, point.x);
  point.s = symmetric_part(layout, inverse(layout, point.x));
  linalg::scale(mu, point.s, point.s);
  at.move_to(point, Symmetrisation::nesterov_todd);
}

}  // namespace

TEST_CASE("the matrix-free product equals the explicit Kronecker form") {
  Random random(1);
  const Index n = 7;
  const Situation at(random, random_constraints(random, layout_of({n}), 12), Symmetrisation::hkm);
  const Vector& x = at.iterate.point().x;
  const Vector t = inverse(at.model.layout(), at.iterate.point().s);
  const Vector w = random_vector(random, 12);
  const Vector v = adjoint(at.model.a, w);
  Vector result(n * n);
  for (Index p = 0; p < n * n; ++p) {
    for (Index q = 0; q < n * n; ++q) {
      const Index outer = p / n + q / n * n;
      const Index inner = p % n + q % n * n;
      result[p] += (x[outer] * t[inner] + t[outer] * x[inner]) / 2 * v[q];
    }
  }
  CHECK(distance(matrix_free(at, w), image(at.model.a, result)) < 1e-13);
}

TEST_CASE("the matrix-free product equals the literal 2n solves, by every kernel") {
  // Small; sampled; a sparse V; a dense V.
  for (const auto& [n, m] : {std::pair{9, 20}, {135, 60}, {135, 600}, {135, 3000}}) {
    Random random(m);
    Situation at(random, sparse_constraints(random, layout_of({n}), m, 2), Symmetrisation::hkm);
    const Vector w = random_vector(random, m);
    CHECK(distance(matrix_free(at, w), by_2n_solves(at, w)) < 1e-11);

    core::Point point = at.iterate.point();  // now with a sparse S
    point.s = adjoint(at.model.a, w);
    at.model.layout().add_identity(100, point.s);
    at.move_to(point, Symmetrisation::hkm);
    CHECK(distance(matrix_free(at, w), by_2n_solves(at, w)) < 1e-11);
  }
}

TEST_CASE("the Nesterov-Todd scaling has W S W = X, and its product matches") {
  Random random(2);
  const Situation at(random, random_constraints(random, layout_of({20, -3, 4}), 15),
                     Symmetrisation::nesterov_todd);
  const linalg::BlockLayout& layout = at.model.layout();
  const View w = at.left;
  CHECK(distance(product(layout, product(layout, w, at.iterate.point().s), w), at.iterate.point().x) < 1e-11);
  const Vector y = random_vector(random, 15);
  CHECK(distance(matrix_free(at, y), at.schur_product(y)) < 1e-12);
}

TEST_CASE("the Jacobi preconditioner inverts the diagonal of M") {
  Random random(3);
  const Situation at(random, random_constraints(random, layout_of({6, -3}), 12), Symmetrisation::hkm);
  krylov::Jacobi jacobi;
  jacobi.prepare(at.model.a, at.map);
  for (Index i = 0; i < 12; ++i) {
    Vector unit(12);
    unit[i] = 1;
    Vector z(12);
    jacobi.apply(at.schur_product(unit), z);
    CHECK(z[i] == doctest::Approx(1));
  }
}

TEST_CASE("with every row in its core, the low-rank preconditioner is the inverse of M") {
  Random random(4);
  Situation at(random, random_constraints(random, layout_of({12}), 12), Symmetrisation::nesterov_todd);
  approach_solution(random, at, 1e-2);
  krylov::LowRankPreconditioner preconditioner(at.model.a);
  preconditioner.decompose(at.map);
  preconditioner.factor({100, 12}, [] {});
  CHECK(preconditioner.size().low_rank == 24);
  const Vector r = random_vector(random, 12);
  Vector z(12);
  preconditioner.apply(r, z);
  CHECK(distance(at.schur_product(z), r) < 1e-6);
}

TEST_CASE("the low-rank preconditioner finds the rank, and its step count stays level as mu falls") {
  for (const double mu : {1e-2, 1e-4, 1e-6}) {
    Random random(5);
    const Index m = 150;
    Situation at(random, sparse_constraints(random, layout_of({30}), m, 3), Symmetrisation::nesterov_todd);
    approach_solution(random, at, mu);
    krylov::LowRankPreconditioner preconditioner(at.model.a);
    preconditioner.decompose(at.map);
    preconditioner.factor({300, 0}, [] {});
    CHECK(preconditioner.size().low_rank == 60);
    krylov::SchurOperator matrix(at.model.a);
    matrix.use(at.map);
    Vector r = at.schur_product(random_vector(random, m));
    Vector x(m);
    const krylov::Outcome outcome =
        krylov::Solver(m, true).solve(krylov::Algorithm::conjugate_gradient, matrix, &preconditioner, r, x,
                                      {1e-9 * linalg::norm(r), 50}, [] {});
    CHECK(outcome.stop == krylov::Stop::converged);
  }
}

TEST_CASE("F inverts I + D in the scaled variables, and its truncated form is close") {
  for (const double mu : {1.0, 1e-5}) {
    Random random(6);
    Situation at(random, sparse_constraints(random, layout_of({25, 3, -4}), 40, 3),
                 Symmetrisation::nesterov_todd);
    approach_solution(random, at, mu);
    const linalg::BlockLayout& layout = at.model.layout();
    krylov::SplitOperator split(at.model.a, at.gram());
    split.prepare(at.map, at.iterate.point().x, at.iterate.point().s);
    const Vector& t = split.filter.t();
    const Vector v = random_symmetric(random, layout);
    Vector filtered = v;
    split.filter.apply(filtered);
    Vector scaled(v.size());
    for (std::size_t i = 0; i < v.size(); ++i) scaled[i] = filtered[i] / t[i];
    scaled = at.scaled(scaled);
    for (std::size_t i = 0; i < v.size(); ++i) scaled[i] = filtered[i] + scaled[i] / t[i];
    CHECK(distance(scaled, v) < 1e-7);

    std::vector<float> packed(split.packing.size());
    std::vector<float> out(packed.size());
    split.packing.pack(1, v, packed);
    split.filter.apply_negated(packed, out);
    Vector single(v.size());
    split.packing.add_unpacked(-1, out, single);
    CHECK(distance(single, filtered) < 1e-2);
    const double truncated = split.filter.work();
    split.filter.truncate(0);
    CHECK((truncated < 0.9 * split.filter.work()) == (mu < 1));

    std::vector<float> once(packed.size());  // P is a projector
    std::vector<float> twice(packed.size());
    split.projector.add_projection(packed, once);
    split.projector.add_projection(once, twice);
    CHECK(linalg::dot(once, once) == doctest::Approx(linalg::dot(once, packed)).epsilon(1e-5));
    CHECK(linalg::dot(twice, twice) == doctest::Approx(linalg::dot(once, once)).epsilon(1e-5));
  }
}

}  // namespace krysdp::test
