#include "krylov/solvers/anderson.hpp"

#include <doctest/doctest.h>

#include <cmath>

#include "krylov/operators/packing.hpp"
#include "tests/support/matrices.hpp"

namespace krysdp::test {

TEST_CASE("Anderson acceleration solves a slow linear iteration with few eigenvalues in few steps") {
  Random random(1);
  const Index size = 9000;
  std::vector<float> g(size);
  std::vector<float> step(size);
  std::vector<float> change(size);
  for (float& value : g) value = static_cast<float>(random.normal());
  const double first = linalg::dot(g, g);
  krylov::Anderson anderson(size);
  for (int k = 0; k < 12; ++k) {  // alone, these would leave most of the residual
    anderson.propose(g, step);
    for (Index i = 0; i < size; ++i) change[i] = (i < 5000 ? -0.01F : i < 8000 ? -0.1F : -0.6F) * step[i];
    anderson.learn(step, change);
    linalg::combine(1, g, 1, change, g);
  }
  CHECK(std::sqrt(linalg::dot(g, g) / first) < 1e-5);
  anderson.forget();
  anderson.propose(g, step);
  CHECK(step == g);
}

TEST_CASE("the derivative of each projection is the limit of its differences, also after a stretch") {
  Random random(2);
  linalg::Workspace space;
  for (int trial = 0; trial < 40; ++trial) {
    const std::array cones{&linalg::semidefinite_cone(), &linalg::orthant(), &linalg::free_space(),
                           &linalg::second_order_cone(false), &linalg::second_order_cone(true)};
    linalg::BlockLayout layout;
    layout.add(*cones.at(trial % 5), 3 + trial / 2);
    const krylov::Packing packing(layout);
    const auto projection = layout[0].cone->iterative()->make_projection(layout[0].order);
    Vector v = random_symmetric(random, layout);
    layout.add_identity(trial % 3 - 1, v);
    Vector x(v.size());
    projection->project(v.data(), trial % 2 == 0, x.data());
    projection->stretch(3);
    linalg::combine(-2, x, 3, v, v);

    const Vector d = random_symmetric(random, layout);
    std::vector<float> packed(packing.size());
    std::vector<float> derived(packing.size());
    packing.pack(1, d, packed);
    projection->derive(packed.data(), derived.data(), space);
    Vector moved = v;
    linalg::add(1e-7, d, moved);
    layout.project(moved);
    layout.project(v);
    linalg::combine(1e7, moved, -1e7, v, moved);
    packing.add_unpacked(-1, derived, moved);
    CAPTURE(trial);
    CHECK(linalg::norm(moved) < 1e-4 * linalg::norm(d));
  }
}

}  // namespace krysdp::test
