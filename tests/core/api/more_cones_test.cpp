// Exponential and power cones, Hermitian blocks and quadratic objectives, each against another form.
#include <doctest/doctest.h>

#include <cmath>

#include "bench/harness/process.hpp"
#include "linalg/cones/nonsymmetric/geometry.hpp"
#include "tests/support/matrices.hpp"
#include "tests/support/problems.hpp"

namespace krysdp::test {
namespace {

using doctest::Approx;

// Random rows around the interior point (1, 1, 0) of each cone. `third` scales each cone's last number.
Problem three_cones(int seed, double third, const std::function<int(ProblemBuilder&)>& add_cone) {
  constexpr int kCones = 6;
  Random random(seed);
  ProblemBuilder builder;
  for (int b = 0; b < kCones; ++b) add_cone(builder);
  for (int k = 0; k < 8; ++k) {
    Vector row = random_vector(random, 3L * kCones);
    double rhs = 0;
    for (int i = 0; i < 3 * kCones; ++i) {
      row[i] = i % 3 == 2 ? third * row[i] : k == 1 ? 5 : row[i];
      rhs += i % 3 == 2 ? 0 : row[i];
    }
    if (k > 0) builder.add_constraint(rhs);
    for (int i = 0; i < 3 * kCones; ++i) builder.add_entry(k, i / 3, i % 3, i % 3, row[i]);
  }
  return builder.build();
}

// The most entropy of n numbers that add up to 1 is log n. With a negative sum there are none.
Problem entropy(int n, double sum) {
  ProblemBuilder builder;
  const int total = builder.add_constraint(sum);
  for (int i = 0; i < n; ++i) {
    const int block = builder.add_block(BlockKind::exponential, 3);
    builder.add_entry(builder.add_constraint(1), block, 0, 0, 1);
    builder.add_entry(total, block, 1, 1, 1);
    builder.add_entry(0, block, 2, 2, 1);
  }
  return builder.build();
}

}  // namespace

TEST_CASE(
    "the barriers of the exponential and power cones have the derivatives and shadows that they should") {
  using linalg::nonsymmetric::Triple;
  Random random(1);
  const auto draw = [&] { return Triple{{random.normal(), random.normal(), random.normal()}}; };
  const auto near = [](Triple a, Triple b) { return inner(a - b, a - b) < 1e-10 * (1 + inner(b, b)); };
  for (const double exponent : {0.0, 0.1, 0.5, 0.8}) {
    const linalg::nonsymmetric::Geometry cone(exponent);
    CHECK(near(cone.shadow(cone.centre()), cone.centre()));
    for (int k = 0; k < 20; ++k) {
      const Triple any = draw();
      const Triple inside = cone.project(any, false);
      CHECK(near(inside - cone.project(-1 * any, true), any));  // Moreau's decomposition
      const Triple u = inside + 0.3 * cone.centre();
      const Triple a = draw();
      const Triple b = draw();
      const double h = 1e-6;
      CHECK((cone.is_inside(cone.shadow(u), true) && inner(u, cone.shadow(u)) == Approx(3)));
      CHECK(near(cone.dual_shadow(cone.shadow(u)), u));
      CHECK(near(0.5 / h * (cone.shadow(u - h * a) - cone.shadow(u + h * a)), cone.hessian(u).times(a)));
      CHECK(near(0.5 / h * (cone.hessian(u + h * a).times(b) - cone.hessian(u - h * a).times(b)),
                 cone.third_derivative(u, a, b)));
    }
  }
}

TEST_CASE("a power cone of exponent one half, and its dual, are rotated cones") {
  const bench::TemporaryFolder folder;
  for (int seed = 1; seed <= 8; ++seed) {
    const Problem rotated = three_cones(seed, 1, [](ProblemBuilder& builder) {
      return builder.add_block(BlockKind::rotated_second_order, 3);
    });
    const double objective = solve(rotated).errors.objective;
    for (const BlockKind kind : {BlockKind::power, BlockKind::dual_power}) {
      const Problem problem =
          three_cones(seed, std::sqrt(kind == BlockKind::power ? 2 : 0.5),
                      [&](ProblemBuilder& builder) { return builder.add_power_block(kind, 0.5); });
      for (const Newton newton : {Newton::exact, Newton::inexact})
        check_optimum(problem, solve(problem, {.newton = newton}), objective);
      write_problem(folder / "p", problem);
      CHECK(solve(read_problem(folder / "p")).errors.objective == Approx(objective));
    }
  }
}

TEST_CASE("exponential cones give the most entropy or a ray, and the papers' methods refuse them") {
  const Problem problem = entropy(7, 1);
  for (const Newton newton : {Newton::exact, Newton::inexact})
    check_optimum(problem, solve(problem, {.newton = newton}), std::log(7));
  CHECK(solve(entropy(7, -1)).status == Status::primal_infeasible);
  CHECK_THROWS_WITH_AS(solve(problem, {.method = Method::kmm}), doctest::Contains("exponential"),
                       InvalidOptions);
}

TEST_CASE("the split system solves a log determinant, whose exponential cones end on their boundary") {
  // Maximise Σ tᵢ − C•K with [diag Z, Z; Zᵀ, K] ⪰ 0, Z triangular and tᵢ ≤ log Zᵢᵢ. C is the path's Laplacian
  // with fixed ends, whose determinant is n + 1.
  constexpr int kOrder = 12;
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, 2L * kOrder);
  for (int i = 0; i < kOrder; ++i) {
    const int cone = builder.add_block(BlockKind::exponential, 3);
    builder.add_entry(0, cone, 2, 2, 1);
    builder.add_entry(0, 0, kOrder + i, kOrder + i, -2);
    if (i > 0) builder.add_entry(0, 0, kOrder + i - 1, kOrder + i, 1);
    builder.add_entry(builder.add_constraint(1), cone, 1, 1, 1);
    for (const auto& [column, value] : {std::pair{i, 1.0}, {kOrder + i, 0.5}}) {
      const int tie = builder.add_constraint(0);
      builder.add_entry(tie, cone, 0, 0, -1);
      builder.add_entry(tie, 0, i, column, value);
    }
    for (int j = 0; j < i; ++j) {
      for (const int column : {j, kOrder + j}) builder.add_entry(builder.add_constraint(0), 0, i, column, 1);
    }
  }
  const Problem problem = builder.build();
  const Result result = solve(problem, {.newton = Newton::split});
  check_optimum(problem, result, -std::log(kOrder + 1) - kOrder);
  for (const Iteration& iteration : result.iterations) CHECK(iteration.krylov_steps < 200);
}

TEST_CASE("a Hermitian block agrees with its real embedding, and its answer holds in complex arithmetic") {
  for (int seed = 1; seed <= 6; ++seed) {
    const int n = 2 + seed;
    Random random(seed);
    ProblemBuilder complex;
    ProblemBuilder real;
    complex.add_hermitian_block(n);
    real.add_block(BlockKind::semidefinite, 2L * n);
    std::vector<std::complex<double>> cost(static_cast<std::size_t>(n) * n);
    for (int i = 0; i < n; ++i) {
      complex.add_complex_entry(complex.add_constraint(1), 0, i, i, 1);
      for (const int k : {i, n + i}) real.add_entry(real.add_constraint(1), 0, k, k, 1);
      for (int j = 0; j < i; ++j) {
        const std::complex<double> value{random.normal(), random.normal()};
        cost[j + i * n] = std::conj(cost[i + j * n] = value);
        complex.add_complex_entry(0, 0, i, j, value);
        for (const int k : {0, n}) real.add_entry(0, 0, k + i, k + j, value.real() / 2);
        real.add_entry(0, 0, n + i, j, value.imag() / 2);
        real.add_entry(0, 0, i, n + j, -value.imag() / 2);
      }
    }
    const Problem problem = complex.build();
    const Result result = solve(problem);
    check_optimum(problem, result, solve(real.build()).errors.objective);
    const HermitianBlock block = hermitian_block(problem, result.solution, 0);
    std::complex<double> trace = 0;
    for (int k = 0; k < n * n; ++k) {
      trace += std::conj(cost[k]) * block.x[k];
      CHECK(std::abs(block.s[k] + cost[k] - (k % (n + 1) == 0 ? result.solution.y[k / n] : 0)) < 1e-6);
    }
    CHECK(std::abs(trace - result.errors.objective) < 1e-6);
  }
}

TEST_CASE("a complex SDPA file has the conjugate below the diagonal, and a real diagonal") {
  const std::string head = "1\n1\n2\n1\n1 1 1 1 1\n1 1 2 2 1\n";
  const Problem problem = parse(head + "0 1 1 2 3+4j\n");
  CHECK(solve(problem).errors.objective == Approx(5));
  CHECK(parse(head + "0 1 2 1 3-4j\n") == problem);
  CHECK_THROWS_AS(parse(head + "0 1 1 1 3+4j\n"), ReadError);
  for (const Duplicates policy : {Duplicates::sum, Duplicates::last}) {
    const std::string cancelled = head + "0 1 1 2 0+4j\n0 1 1 2 0-4j\n0 1 1 2 3+0j\n";
    CHECK(parse(cancelled, {.duplicates = policy}) == parse(head + "0 1 1 2 3\n"));
  }
}

TEST_CASE("a quadratic objective has the minimiser of its formula, and an indefinite one is refused") {
  for (const double coupling : {1.0, 2.0, 2.001}) {
    ProblemBuilder builder;  // minimise y₁² + coupling y₁ y₂ + y₂² − 3 y₁, with y₂ ≥ 0
    builder.add_block(BlockKind::diagonal, 1);
    builder.add_constraint(-3);
    builder.add_entry(builder.add_constraint(0), 0, 0, 0, 1);
    for (const int i : {1, 2}) builder.add_quadratic(i, i, 2);
    builder.add_quadratic(1, 2, coupling);
    if (coupling > 2) {
      CHECK_THROWS_WITH_AS(static_cast<void>(builder.build()), doctest::Contains("indefinite"), InvalidData);
    } else {
      const Result result = solve(builder.build());
      CHECK(result.errors.dual_objective == Approx(-2.25));
      CHECK(result.solution.y[0] == Approx(1.5).epsilon(1e-3));
    }
  }
}

}  // namespace krysdp::test
