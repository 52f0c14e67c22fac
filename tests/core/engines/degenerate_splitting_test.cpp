#include <doctest/doctest.h>

#include "core/engines/splitting/exposing.hpp"
#include "core/judge/scaled_form.hpp"
#include "krysdp/krysdp.hpp"
#include "linalg/runtime/blas.hpp"
#include "tests/support/matrices.hpp"

namespace krysdp::test {
namespace {

// A unit diagonal, and a given sum of all entries: if that is zero, the matrix of ones exposes a face.
Problem bisection(std::int32_t n, double sum) {
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, n);
  const std::int32_t ones = builder.add_constraint(sum);
  for (std::int32_t i = 0; i < n; ++i) {
    builder.add_entry(builder.add_constraint(1), 0, i, i, 1);
    builder.add_entry(0, 0, i, (i + 1) % n, i % 3 - 1.5);
    for (std::int32_t j = i; j < n; ++j) builder.add_entry(ones, 0, i, j, 1);
  }
  return builder.build();
}

}  // namespace

TEST_CASE("splitting finds the exposing matrix where there is one, and gives up early otherwise") {
  for (const double sum : {0.0, 12.0}) {
    const Problem problem = bisection(12, sum);
    core::Stage stage(problem);
    const core::ScaledForm form(stage, {Vector(13, 1.0)});
    krylov::Gram gram(form.model().a);
    gram.prepare(Vector(144, 1.0));
    const core::Exposing found = core::find_exposing(form.model(), core::Side::primal, gram, [] {});
    CHECK(found.z.empty() == (sum > 0));
    CHECK(found.steps <= 80);
    for (const double value : found.z) CHECK(value == doctest::Approx(1.0 / 12).epsilon(1e-5));
  }
}

TEST_CASE("conjugate gradients solve with A Aᵀ as its factor does, unless they cost too much") {
  const Problem problem = bisection(20, 1);
  core::Stage stage(problem);
  const linalg::ConstraintMap& a = stage.unit_rows();
  krylov::Gram factored(a);
  factored.prepare(Vector(400, 1.0));
  const auto iterative = krylov::Gram::without_factor(a, 1e12, [] {});
  REQUIRE(iterative != nullptr);
  Vector one = linalg::noise(a.count(), 3);
  Vector other = one;
  factored.solve(one);
  iterative->solve(other);
  linalg::add(-1, one, other);
  CHECK(linalg::norm(other) < 1e-10 * linalg::norm(one));
  CHECK(krylov::Gram::without_factor(a, 1, [] {}) == nullptr);
}

TEST_CASE("a solver starts from its last answer, and a refused change keeps that") {
  Solver solver(bisection(8, 8));
  const Result first = solver.solve();
  CHECK_THROWS_AS(solver.add_constraints(bisection(9, 8)), InvalidData);
  CHECK_THROWS_AS(solver.drop_constraints({0}), InvalidData);
  CHECK(solver.solve().iterations.empty());
  solver.add_constraints(bisection(8, 9), Relation::at_most);
  solver.drop_constraints({1, 11});
  const Result looser = solver.solve({.trace_bound = 8});
  CHECK(looser.errors.objective > first.errors.objective);
  CHECK(looser.errors.objective == doctest::Approx(solve(solver.problem()).errors.objective));
  CHECK(looser.safe_bound.value_or(0) == doctest::Approx(looser.errors.objective));
}

TEST_CASE("the BLAS is named and sound, and kernels without AVX are known") {
  CHECK(blas_description().starts_with("OpenBLAS 0."));
  CHECK(linalg::is_blas_sound());
  CHECK((linalg::is_narrow_kernel("Prescott") && linalg::is_narrow_kernel("OPTERON_SSE3") &&
         !linalg::is_narrow_kernel("Zen")));
}

}  // namespace krysdp::test
