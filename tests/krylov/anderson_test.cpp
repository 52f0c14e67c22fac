#include "krylov/anderson.hpp"

#include <doctest/doctest.h>

#include <cmath>

#include "tests/support/matrices.hpp"

namespace krysdp::test {

TEST_CASE("Anderson acceleration solves a slow linear iteration with few eigenvalues in few steps") {
  Random random(1);
  const linalg::BlockLayout layout = layout_of({5, -7});
  const krylov::Packing packing(layout);
  for (const double size : {1e-60, 1.0, 1e60}) {
    Vector solution = random_symmetric(random, layout);
    linalg::scale(size, solution, solution);
    Vector v(layout.size());
    Vector g(v.size());
    Vector plain(v.size());
    krylov::Anderson anderson(layout, packing);
    const auto step = [&] {
      for (Index i = 0; i < layout.size(); ++i)
        g[i] = (i < 25 ? 0.01 : i < 28 ? 0.1 : 0.6) * (solution[i] - v[i]);
      linalg::combine(1, v, 1, g, plain);
      anderson.advance(v, g);
    };
    for (int k = 0; k < 3; ++k) step();
    REQUIRE(anderson.extrapolated());
    CHECK(distance(v, plain) > 1e-3);
    anderson.retreat(v);
    CHECK(v == plain);
    CHECK_FALSE(anderson.extrapolated());
    for (int k = 0; k < 25; ++k) step();  // alone, these would leave three quarters of the error
    CHECK(distance(v, solution) < 1e-6);
  }
}

}  // namespace krysdp::test
