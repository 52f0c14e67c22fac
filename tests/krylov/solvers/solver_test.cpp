#include "krylov/solvers/solver.hpp"

#include <doctest/doctest.h>

#include <atomic>
#include <cstdlib>
#include <new>

#include "krylov/operators/schur_operator.hpp"
#include "krylov/operators/split_operator.hpp"
#include "krylov/preconditioners/jacobi.hpp"
#include "krylov/preconditioners/low_rank.hpp"
#include "krylov/solvers/gmres.hpp"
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
      krylov::Solver(m, true).solve(algorithm, matrix, &jacobi, r, x, {1e-10, steps}, [] {});
      const double residual = distance(at.schur_product(x), at.model.b);
      CHECK(residual <= last + 1e-12);
      last = residual;
    }
    CHECK(last < 1e-9);
  }
}

TEST_CASE("GMRES on the reflected system solves the split system, and reports its true residual") {
  Random random(4);
  const Situation at(random, random_constraints(random, layout_of({14, -4}), 40),
                     Symmetrisation::nesterov_todd);
  krylov::SplitOperator split(at.model.a, at.gram());
  split.prepare(at.map, at.iterate.point().x, at.iterate.point().s);
  std::vector<float> given(split.packing.size());
  split.packing.pack(1, random_symmetric(random, at.model.layout()), given);
  double last = 1e9;
  for (const Index steps : {1, 5, 15, 60}) {
    std::vector<float> r = given;
    std::vector<float> v(r.size());
    split.reflect(r);
    const double residual =
        krylov::TruncatedGmres(std::ssize(r)).solve(split, r, v, {1e-3, steps}, [] {}).residual;
    split.filter.apply_negated(v, r);
    split.projector.add_projection(v, r);
    linalg::combine(1, r, -1, given, r);
    CHECK(std::abs(std::sqrt(linalg::dot(r, r)) - residual) < 1e-4);
    CHECK(residual <= last);
    last = residual;
  }
  CHECK(last <= 1e-3);
}

TEST_CASE("a system with no solution ends early, and says so") {
  Random random(2);
  Diagonal matrix(random_vector(random, 50));
  for (double& entry : matrix.entries) entry = std::abs(entry);
  matrix.entries[0] = 0;
  Vector r(50, 1.0);
  Vector x(50);
  const krylov::Outcome outcome = krylov::Solver(50, false).solve(Algorithm::conjugate_residual, matrix,
                                                                  nullptr, r, x, {1e-9, 100000}, [] {});
  CHECK(outcome.stop != Stop::converged);
  CHECK(outcome.steps < 1000);
}

TEST_CASE("a solve with M, and a product of the split system, allocate nothing") {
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
  krylov::Solver solver(m, true);
  Vector r = at.model.b;
  Vector x(m);
  std::vector<float> rho(split.packing.size(), 1);
  std::vector<float> v(rho.size());
  const linalg::Poll poll = [] {};

  matrix.apply(r, x);  // scratch memory grows at the first product
  split.apply(rho, v);
  const long before = allocations;
  const Index steps =
      solver.solve(Algorithm::conjugate_gradient, matrix, &low_rank, r, x, {0, 5}, poll).steps;
  split.apply(rho, v);
  const long after = allocations;
  CHECK(before > 0);
  CHECK(after == before);
  CHECK(steps == 5);
}

}  // namespace krysdp::test
