// Hard numbers near the end of the path, and answers that survive a limit, a hand-over or a lack of memory.
#include <doctest/doctest.h>
#include <malloc.h>

#include <cmath>

#include "core/problem/measures.hpp"
#include "core/schedule/guarded.hpp"
#include "linalg/factor/sparse_cholesky.hpp"
#include "tests/support/matrices.hpp"
#include "tests/support/planted.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/run.hpp"

namespace krysdp::test {

static_assert(std::is_base_of_v<Error, linalg::NumericalError>);

TEST_CASE("the double-double factor solves a system that is singular in double") {
  // [1 1; 1 1 + 1e-20] has the pivots 1 and 1e-20.
  const linalg::SparseMatrix high(2, 2, {{0, 0, 1}, {1, 0, 1}, {1, 1, 1}});
  using linalg::SparseCholesky;
  CHECK_FALSE(SparseCholesky(high, SparseCholesky::Form::lower).factor(high));
  SparseCholesky factor(high, SparseCholesky::Form::lower, SparseCholesky::Use::extended);
  REQUIRE(factor.factor_extended(high, Vector{0, 0, 1e-20}, [] {}));
  Vector x{0, 1e-20};
  factor.solve(x);
  CHECK(distance(x, Vector{-1, 1}) < 1e-9);
}

TEST_CASE("an idle bound of any size changes nothing, and needs no restart") {
  for (const double bound : {1e6, 1e12, 1e20, 1e30}) {
    CAPTURE(bound);
    const auto [plain, objective] = bench::planted_optimum(8, 12, 2, 3);
    ProblemBuilder builder;
    builder.add_block(BlockKind::semidefinite, 8);
    for (const double rhs : plain.rhs()) builder.add_constraint(rhs);
    for (const auto& [matrix, block, row, column, value] : plain.entries())
      builder.add_entry(matrix, block, row, column, value);
    const int row = builder.add_constraint(bound);
    builder.add_entry(row, 0, 2, 2, 1);
    builder.add_entry(row, builder.add_block(BlockKind::diagonal, 1), 0, 0, 1);
    const Logged run(builder.build());
    CHECK(run.result.status == Status::optimal);
    CHECK(run.result.errors.objective == doctest::Approx(objective));
    CHECK(run.decided("restarting") == 0);
  }
}

TEST_CASE("a limit after a hand-over returns the point that was handed over") {
  const Problem problem = bench::max_cut(300, 900, 1);
  std::atomic<bool> stop = false;
  double reached = 0;
  const Options options{
      .on_iteration = [&](const Iteration& step) { return (reached = step.errors.objective) > 0; },
      .interrupt = &stop,
      .on_progress =
          [&](const Progress& news) { stop = stop || news.message.find("hands over") != std::string::npos; }};
  core::Context context{options};
  const core::Verdict verdict = core::run(problem, std::nullopt, context, {.path_iterations = 1e-2});
  CHECK((verdict.status == Status::interrupted && verdict.engine == EngineKind::factored));
  CHECK(verdict.errors.objective == doctest::Approx(reached));
}

TEST_CASE("a limit in the second attempt keeps the first one's near_optimal") {
  int restarts = 0;
  for (int seed = 0; seed < 10; ++seed) {
    bench::Random random(seed);
    std::atomic<bool> flag = false;
    const auto stop = [&](const Progress& news) { flag = flag || news.message.starts_with("restarting"); };
    const Result result = solve(doubled(planted(random, Outcome::optimum, 0, false)).problem(),
                                {.tolerance = 1e-17, .interrupt = &flag, .on_progress = stop});
    if (!flag || result.errors.worst() > 3e-15) continue;
    ++restarts;
    CHECK(result.status == Status::near_optimal);
  }
  CHECK(restarts > 0);
}

TEST_CASE("a refused allocation is an error at first, and later leaves the best point") {
  const auto [problem, objective] = bench::planted_optimum(20, 60, 2, 1);
  core::Context context{Options{}};
  CHECK_THROWS_AS(
      core::guarded(EngineKind::factored, context, []() -> core::Turn { throw std::bad_alloc(); }),
      std::bad_alloc);
  const Result result = solve(problem, {.on_iteration = [](const Iteration& step) {
                                if (step.errors.worst() < 1e-3) throw std::bad_alloc();
                                return true;
                              }});
  CHECK(result.status != Status::optimal);
  CHECK(result.errors.objective == doctest::Approx(objective).epsilon(0.05));
}

#if !defined(__SANITIZE_ADDRESS__) && !defined(__clang__)  // the sanitizers have allocators of their own
TEST_CASE("the ledger is near what the allocator has handed out") {
  const Problem problem = bench::lovasz_theta(300, 1500, 1);
  const auto allocated = [] { return static_cast<double>(mallinfo2().uordblks + mallinfo2().hblkhd); };
  for (const Newton newton : {Newton::exact, Newton::inexact}) {
    const core::Context* running = nullptr;
    double booked = 0;
    double taken = 0;
    const double before = allocated();
    core::Context context{
        {.newton = newton, .max_iterations = 3, .threads = 1, .on_iteration = [&](const Iteration&) {
           booked = running->ledger.used() - (24 << 20);  // less the program itself
           taken = allocated() - before;
           return true;
         }}};
    running = &context;
    core::run(problem, std::nullopt, context, {});
    CAPTURE(booked);
    CAPTURE(taken);
    CHECK((0.5 * booked < taken && taken < 1.1 * booked));
    CHECK(context.ledger.used() == doctest::Approx(0));
  }
}
#endif

}  // namespace krysdp::test
