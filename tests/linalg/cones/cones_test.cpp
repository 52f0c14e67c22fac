// Second-order cones and the share of M from vectors, against their definitions.
#include <doctest/doctest.h>

#include <cmath>

#include "core/newton/schur_factor.hpp"
#include "krylov/operators/schur_operator.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/dense/embedded.hpp"
#include "tests/support/matrices.hpp"

namespace krysdp::test {
namespace {

Vector inside_of(Random& random, const linalg::BlockLayout& layout) {
  Vector x = random_vector(random, layout.size());
  layout.project(x);
  layout.add_identity(0.1, x);
  return x;
}

// The Jordan product, in the coordinates of the plain cone.
Vector jordan(bool rotated, Vector a, Vector b) {
  const auto turn = [rotated](Vector& v) {
    if (rotated) std::tie(v[0], v[1]) = std::pair((v[0] + v[1]) / std::sqrt(2), (v[0] - v[1]) / std::sqrt(2));
  };
  turn(a);
  turn(b);
  Vector c(a.size());
  linalg::combine(a[0], b, b[0], a, c);
  c[0] = linalg::dot(a, b);
  turn(c);
  return c;
}

struct Linearised {
  Vector x, s;
  linalg::BlockFactors x_factors, s_factors;
  linalg::ScalingMap map;

  Linearised(Random& random, const linalg::BlockLayout& layout)
      : x(inside_of(random, layout)),
        s(inside_of(random, layout)),
        x_factors(layout),
        s_factors(layout),
        map(layout) {
    layout.clear_free(s);
    REQUIRE((x_factors.factor(x) && s_factors.factor(s)));
    map.linearise(Symmetrisation::nesterov_todd, x, s, x_factors, s_factors);
  }
};

Vector mapped(const linalg::ScalingMap& map, const Vector& v) {
  Vector out(v.size());
  map.apply(v, out);
  return out;
}

}  // namespace

TEST_CASE(
    "a second-order cone has the scaling, the corrector, the boundary and the projection of its algebra") {
  Random random(3);
  for (int trial = 0; trial < 24; ++trial) {
    const bool rotated = trial % 2 == 1;
    const linalg::Cone& cone = linalg::second_order_cone(rotated);
    const Index n = 2 + trial;
    linalg::BlockLayout layout;
    layout.add(cone, n);
    const Linearised at(random, layout);
    CHECK(distance(mapped(at.map, at.s), at.x) < 1e-12);

    // The root R of D is the map of the root of w, which is a multiple of w + √det w e.
    Vector w(n);
    Vector e(n);
    at.map.scaling_point(w);
    layout.add_identity(1, e);
    const double height = linalg::dot(w, e);
    const double size = std::sqrt(2 * height * height - linalg::dot(w, w));
    linalg::combine(1 / std::sqrt(2 * (height + size)), w, size / std::sqrt(2 * (height + size)), e, w);
    linalg::ScalingMap root(layout);
    root.assign(w);
    // For out = R u, λ ∘ u = μ e − (R⁻¹ dx) ∘ (R ds).
    const Vector ds = random_vector(random, n);
    const Vector dx = random_vector(random, n);
    Vector out(n);
    at.map.centre(0.7, dx, ds, false, out);
    linalg::combine(2 * linalg::dot(w, e) / size, e, -1 / size, w, w);
    linalg::ScalingMap inverse_root(layout);
    inverse_root.assign(w);
    Vector wanted = jordan(rotated, mapped(inverse_root, dx), mapped(root, ds));
    linalg::combine(0.7, e, -1, wanted, wanted);
    CHECK(distance(jordan(rotated, mapped(root, at.s), mapped(inverse_root, out)), wanted) < 1e-9);

    const double length = at.x_factors.step_to_boundary(at.x, dx, 1e9, 0);
    for (const double share : {0.999, 1.001}) {
      linalg::combine(1, at.x, share * length, dx, out);
      CHECK((cone.violation(n, out.data()) > 0) == (share > 1 && length < 1e9));
    }

    // Moreau: v is the difference of two orthogonal points of the cone.
    Vector near = ds;
    cone.project(n, near.data());
    linalg::combine(1, near, -1, ds, out);
    CHECK(cone.violation(n, near.data()) + cone.violation(n, out.data()) + std::abs(linalg::dot(near, out)) <
          1e-12);

    Vector t(n);
    const auto filter = cone.iterative()->make_filter(n);
    filter->prepare(at.map[0], at.x.data(), at.s.data(), t.data());
    linalg::Workspace space;
    out = ds;
    filter->apply(out.data(), space);
    linalg::add(1 / (t[0] * t[0]), mapped(at.map, out), out);
    CHECK(distance(out, ds) < 1e-10);
  }
}

TEST_CASE("the projection of an embedded Hermitian matrix, and its derivative, are those of the real one") {
  constexpr Index kOrder = 24;
  const linalg::BlockLayout layout = layout_of({kOrder});
  const linalg::Cone& cone = linalg::semidefinite_cone();
  for (const double shift : {-2.0, 2.0}) {
    Random random(5);
    const auto embedded = [&] {
      Vector v = random_symmetric(random, layout);
      CHECK_FALSE(linalg::is_embedded(kOrder, v.data(), 1e-3));
      linalg::add_turned(kOrder, 0.5, v.data());
      linalg::mirror_lower(kOrder, v.data());
      CHECK(linalg::is_embedded(kOrder, v.data(), 0));
      return v;
    };
    Vector v = embedded();
    layout.add_identity(shift, v);
    const Vector d = embedded();
    const auto real_projection = [&](double length) {
      Vector q(v.size());
      linalg::combine(1, v, length, d, q);
      Vector values(kOrder);
      linalg::eigen(kOrder, q.data(), values.data(), true);
      for (double& value : values) value = std::max(value, 0.0);
      Vector x(v.size());
      linalg::from_spectrum(kOrder, q.data(), values.data(), x.data());
      return x;
    };
    Vector slope(v.size());
    linalg::combine(5e5, real_projection(1e-6), -5e5, real_projection(-1e-6), slope);
    for (const bool precise : {false, true}) {
      const auto projection = cone.iterative()->make_projection(kOrder);
      Vector x(v.size());
      projection->project(v.data(), precise, x.data());
      CHECK(distance(x, real_projection(0)) < (precise ? 1e-12 : 1e-5));
      std::vector<float> packed(cone.iterative()->packed_size(kOrder));
      std::vector<float> out(packed.size());
      cone.iterative()->pack(kOrder, 1, d.data(), packed.data());
      linalg::Workspace space;
      projection->derive(packed.data(), out.data(), space);
      Vector derived(v.size());
      cone.iterative()->add_unpacked(kOrder, 1, out.data(), derived.data());
      CHECK(distance(derived, slope) < 1e-4);
    }
  }
}

TEST_CASE("the factor of M is right, and stays sparse, with dense columns, a large cone and a dense corner") {
  const std::int32_t m = 900;
  const std::int32_t corner = 40;
  Random random(5);
  linalg::BlockLayout layout;
  layout.add(linalg::orthant(), 400);
  layout.add(linalg::free_space(), 2);
  layout.add(linalg::second_order_cone(true), m);
  layout.add(linalg::second_order_cone(false), 3);
  std::vector<linalg::ConstraintEntry> entries;
  for (std::int32_t i = 0; i < m; ++i) {
    for (std::int32_t k = 0; k < 400 && i < corner; ++k) entries.push_back({i, {0, k, k}, random.normal()});
    for (std::int32_t k = 0; k < 2; ++k) entries.push_back({i, {1, k, k}, random.normal()});
    // The last row has nothing but dense columns.
    if (i + 1 < m) entries.push_back({i, {2, i, i}, 1 + random.uniform()});
    if (i % 100 == 0) entries.push_back({i, {3, i % 3, i % 3}, random.normal()});
  }
  const linalg::ConstraintMap a(layout, m, entries);
  const Linearised at(random, a.layout());
  krylov::SchurOperator product(a);
  product.use(at.map);
  const Vector y = random_vector(random, m);
  Vector image(m);
  Vector back(m);
  product.apply(y, image);
  // With too little memory to plan a sparse factor, it is dense.
  for (const double memory : {1e9, 0.0}) {
    core::SchurFactor factor(a, false, memory);
    factor.factor(at.map, core::Precision::full, product, [] {});
    factor.apply(image, back);
    CHECK(distance(back, y) < 1e-6);
    CHECK((memory > 0 ? factor.widest() < 2 * corner : factor.is_dense()));
  }

  krylov::Gram gram(a);
  gram.prepare(Vector(layout.size(), 1.0));
  back = test::image(a, adjoint(a, y));
  gram.solve(back);
  CHECK(distance(back, y) < 1e-6);
  CHECK(gram.widest() < 2 * corner);
}

}  // namespace krysdp::test
