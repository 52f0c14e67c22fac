#include "krylov/solver.hpp"

#include <doctest/doctest.h>

#include <atomic>
#include <cstdlib>
#include <new>

#include "krylov/jacobi.hpp"
#include "krylov/low_rank.hpp"
#include "krylov/schur_operator.hpp"
#include "krylov/split_operator.hpp"
#include "tests/support/matrices.hpp"

namespace {

std::atomic<long> allocations = 0;

}  // namespace

// These replace the global operators for this test program, to count their calls.
[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = std::malloc(size + (size == 0 ? 1 : 0))) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  ++allocations;
  return std::malloc(size);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept {
  std::free(memory);
}
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}

namespace krysdp::test {
namespace {

using krylov::Algorithm;
using krylov::Stop;

struct Diagonal final : krylov::Operator<double> {
  Vector entries;

  explicit Diagonal(Vector values) : entries(std::move(values)) {}
  void apply(View x, linalg::Span y) override {
    for (std::size_t i = 0; i < x.size(); ++i) y[i] = entries[i] * x[i];
  }
  [[nodiscard]] double work() const override { return 1; }
};

}  // namespace

TEST_CASE("both methods solve M, and their residual never grows with the steps") {
  Random random(1);
  const Index m = 25;
  const Situation at(random, random_constraints(random, layout_of({14, -4}), m), Symmetrisation::hkm);
  krylov::SchurOperator matrix(at.model.a);
  matrix.use(at.map);
  krylov::Jacobi jacobi;
  jacobi.prepare(at.model.a, at.map);
  for (const Algorithm algorithm : {Algorithm::conjugate_gradient, Algorithm::conjugate_residual}) {
    double last = 1;
    for (Index steps = 1; steps <= 80; steps += 3) {
      Vector r = at.model.b;
      Vector x(m);
      krylov::Solver<double>(m, true).solve(algorithm, matrix, &jacobi, r, x, {1e-10, steps}, [] {});
      const double residual = distance(at.schur_product(x), at.model.b);
      CHECK(residual <= last + 1e-12);
      last = residual;
    }
    CHECK(last < 1e-9);
  }
}

TEST_CASE("conjugate residual gets past an exact breakdown on an indefinite matrix") {
  Diagonal matrix({1, -1, 2, -2});
  Vector r(4, 1.0);
  Vector x(4);
  const krylov::Outcome outcome = krylov::Solver<double>(4, false).solve(
      Algorithm::conjugate_residual, matrix, nullptr, r, x, {1e-9, 200}, [] {});
  CHECK(outcome.stop == Stop::converged);
  CHECK(distance(x, Vector{1, -1, 0.5, -0.5}) < 1e-8);
}

TEST_CASE("a system with no solution ends early, and says so") {
  Random random(2);
  Diagonal matrix(random_vector(random, 50));
  matrix.entries[0] = 0;
  Vector r(50, 1.0);
  Vector x(50);
  const krylov::Outcome outcome = krylov::Solver<double>(50, false).solve(
      Algorithm::conjugate_residual, matrix, nullptr, r, x, {1e-9, 100000}, [] {});
  CHECK(outcome.stop != Stop::converged);
  CHECK(outcome.steps < 1000);
}

TEST_CASE("a Krylov solve allocates nothing") {
  Random random(3);
  const Index m = 400;
  const Situation at(random, sparse_constraints(random, layout_of({140, 5, -9}), m, 3),
                     Symmetrisation::nesterov_todd);
  krylov::SchurOperator matrix(at.model.a);
  matrix.use(at.map);
  krylov::LowRankPreconditioner low_rank(at.model.a);
  low_rank.decompose(at.map);
  low_rank.factor({300, 20}, [] {});
  krylov::SplitOperator split(at.model.a, at.gram());
  split.prepare(at.map, at.iterate.point().x, at.iterate.point().s);
  krylov::Solver<double> solver(m, true);
  krylov::Solver<float> single(split.packing.size(), false);
  Vector r = at.model.b;
  Vector x(m);
  std::vector<float> rho(split.packing.size(), 1);
  std::vector<float> v(rho.size());
  const linalg::Poll poll = [] {};

  matrix.apply(r, x);  // scratch memory grows at the first product
  split.apply(rho, v);
  const long before = allocations;
  const Index steps =
      solver.solve(Algorithm::conjugate_gradient, matrix, &low_rank, r, x, {0, 5}, poll).steps +
      single.solve(Algorithm::conjugate_residual, split, nullptr, rho, v, {0, 5}, poll).steps;
  const long after = allocations;
  CHECK(before > 0);
  CHECK(after == before);
  CHECK(steps == 10);
}

}  // namespace krysdp::test
