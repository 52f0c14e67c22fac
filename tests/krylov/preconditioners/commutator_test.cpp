#include "krylov/preconditioners/commutator.hpp"

#include <doctest/doctest.h>

#include <cmath>

#include "krylov/preconditioners/sparse_reference.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/factor/panel_cholesky.hpp"
#include "tests/support/matrices.hpp"

namespace krysdp::test {
namespace {

struct Referenced {
  Random random;
  Situation at;
  krylov::SparseReference reference;

  // X gets two large eigenvalues, and S two small ones.
  Referenced(int seed, Index allowed)
      : random(seed),
        at(random, sparse_constraints(random, layout_of({14, -4}), 50, 3), Symmetrisation::nesterov_todd),
        reference(at.model.a, at.gram()) {
    core::Point point = at.iterate.point();
    for (int k = 0; k < 2; ++k) {
      const Vector u = random_vector(random, 14);
      for (Index j = 0; j < 14; ++j) linalg::serial_add(14, 300 * u[j], u.data(), &point.x[j * 14]);
    }
    point.s = inverse(at.model.layout(), point.x);
    at.move_to(std::move(point), Symmetrisation::nesterov_todd);
    reference.prepare(at.map, allowed, false, [] {});
  }
};

template <class Real>
double cholesky_error(Index order) {
  Random random(order);
  const Vector a = random_definite(random, layout_of({order}));
  linalg::PanelCholesky<Real> factor(order);
  for (Index j = 0; j < order; ++j) {
    for (Index i = j; i < order; ++i) factor.column(j)[i - j] = static_cast<Real>(a[i + j * order]);
  }
  REQUIRE(factor.factor([] {}));
  const Vector b = random_vector(random, order);
  Vector x = b;
  factor.solve(x);
  Vector image(order);
  linalg::multiply_vector(order, a.data(), x.data(), image.data());
  std::fill_n(factor.column(order - 1), 1, Real{-1});
  CHECK_FALSE(factor.factor([] {}));
  return distance(image, b);
}

}  // namespace

TEST_CASE("the sparse reference inverts the M of its own scaling, with and without a dense core") {
  for (const Index allowed : {0, 1000}) {
    Referenced test(1, allowed);
    CHECK((test.reference.order() > 0) == (allowed > 0));
    const Vector r = image(test.at.model.a, random_symmetric(test.random, test.at.model.layout()));
    Vector z(50);
    test.reference.apply(r, z);
    Vector scaled(test.at.model.layout().size());
    test.reference.map().apply(adjoint(test.at.model.a, z), scaled);
    CHECK(distance(image(test.at.model.a, scaled), r) < 1e-6);
  }
}

TEST_CASE(
    "the commutator's correction restores the primal equations, at a centring error of exactly √(rᵀz)") {
  for (int seed = 1; seed <= 4; ++seed) {
    Referenced test(seed, seed % 2 * 1000L);
    const linalg::BlockLayout& layout = test.at.model.layout();
    krylov::Commutator commutator(test.at.model.a);
    commutator.be_precise();
    commutator.prepare(test.reference, test.reference.map(), test.at.map);
    const Vector r = image(test.at.model.a, random_symmetric(test.random, test.at.model.layout()));
    Vector z(50);
    commutator.apply(r, z);
    Vector dx(layout.size());
    commutator.restore(r, dx);
    CHECK(distance(image(test.at.model.a, dx), r) < 1e-6);
    const Vector unscaled =
        product(layout, inverse(layout, test.at.left), product(layout, dx, inverse(layout, test.at.right)));
    CHECK(linalg::dot(dx, unscaled) == doctest::Approx(linalg::dot(r, z)).epsilon(1e-5));
  }
}

TEST_CASE("the factor in panels solves in both precisions, across the panels' edges") {
  for (const Index order : {1, 50, 192, 193, 450}) {
    CHECK(cholesky_error<double>(order) < 1e-11);
    CHECK(cholesky_error<float>(order) < 1e-3);
  }
}

}  // namespace krysdp::test
