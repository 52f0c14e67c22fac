// A problem with frames, against its expansion by plain loops.
#include "core/problem/frames.hpp"

#include <doctest/doctest.h>

#include "bench/harness/process.hpp"
#include "linalg/schur/schur_assembler.hpp"
#include "tests/support/planted.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/run.hpp"

namespace krysdp::test {
namespace {

using bench::Random;
using linalg::Index;
using linalg::Vector;
using Complex = std::complex<double>;

struct Twins {
  Problem framed, plain;
};

// A matrix block, with a frame or without, beside a diagonal one. X = I is feasible, and the first vectors
// bound its trace.
Twins framed_twins(Random& random, bool complex, bool diagonal, double first_rhs = 1) {
  const Index n = 3 + random.below(5);
  const Index k = n + 2 + random.below(6);
  const auto draw = [&](bool is_complex) {
    const double real = random.normal();
    return Complex(real, is_complex ? random.normal() : 0);
  };
  std::vector<Complex> u(n * k);
  Vector real(u.size());
  for (std::size_t i = 0; i < u.size(); ++i) real[i] = (u[i] = draw(complex)).real();
  std::array<ProblemBuilder, 2> builders;
  for (ProblemBuilder& builder : builders) {
    builder.add_block(BlockKind::diagonal, 1);
    complex ? builder.add_hermitian_block(n) : builder.add_block(BlockKind::semidefinite, n);
  }
  complex ? builders[0].add_complex_frame(1, k, u) : builders[0].add_frame(1, k, real);
  for (int matrix = 1; matrix <= n + 1; ++matrix) {
    std::vector<Complex> f(n * n);
    std::vector<std::tuple<Index, Index, Complex>> terms;
    for (Index t = 0; t < (matrix == 1 ? k : 2); ++t) {
      const Index p = matrix == 1 ? t : random.below(k);
      const Index q = matrix == 1 || diagonal ? p : random.below(k);
      const Complex value = std::get<2>(terms.emplace_back(p, q, matrix == 1 ? 1 : draw(complex && p != q)));
      for (Index e = 0; e < n * n; ++e) {
        f[e] += value * u[e % n + p * n] * std::conj(u[e / n + q * n]);
        if (p != q) f[e] += std::conj(value) * u[e % n + q * n] * std::conj(u[e / n + p * n]);
      }
    }
    double trace = matrix == 1 ? 1 : 0;
    for (Index i = 0; i < n; ++i) trace += f[i * (n + 1)].real();
    for (ProblemBuilder& builder : builders)
      builder.add_entry(builder.add_constraint(matrix == 1 ? first_rhs * trace : trace), 0, 0, 0,
                        matrix == 1 ? 1 : 0);
    for (const auto& [p, q, value] : terms) builders[0].add_complex_entry(matrix, 1, p, q, value);
    for (Index e = 0; e < n * n; ++e) {
      if (e % n <= e / n)
        builders[1].add_complex_entry(matrix, 1, e % n, e / n, e % n == e / n ? f[e].real() : f[e]);
    }
  }
  for (Index i = 0; i + 1 < n; ++i) {
    const Complex cost = draw(complex);
    for (ProblemBuilder& builder : builders) builder.add_complex_entry(0, 1, i, i + 1, cost);
  }
  return {builders[0].build(Duplicates::sum), builders[1].build(Duplicates::sum)};
}

void check_same(const Vector& a, Vector b) {
  linalg::add(-1, a, b);
  CHECK(linalg::norm(b) <= 1e-11 * linalg::norm(a));
}

// In the order of the constraints.
Vector schur_matrix(const linalg::ConstraintMap& a, const linalg::ScalingMap& map) {
  const Index m = a.count();
  const linalg::SchurAssembler assembler(a);
  Vector lower(m * m);
  Vector whole(m * m);
  assembler.assemble(map, lower.data(), [] {});
  for (Index e = 0; e < m * m; ++e)
    whole[assembler.order()[e % m] + m * assembler.order()[e / m]] =
        lower[std::max(e % m, e / m) + m * std::min(e % m, e / m)];
  return whole;
}

}  // namespace

TEST_CASE("frames: the products, the norms and M are those of the expansion") {
  for (int seed = 0; seed < 12; ++seed) {
    Random random(seed);
    const auto [framed, plain] = framed_twins(random, seed % 2 == 1, seed % 3 == 0);
    core::Stage one(framed);
    core::Stage other(plain);
    check_same(one.norms(), other.norms());
    const linalg::ConstraintMap& a = one.unit_rows();
    const Vector y = linalg::noise(a.count(), seed);
    std::array<Vector, 2> x{Vector(a.layout().size()), Vector(a.layout().size())};
    a.add_adjoint(-0.1, y, x[0]);
    other.unit_rows().add_adjoint(-0.1, y, x[1]);
    check_same(x[0], x[1]);
    a.layout().add_identity(1, x[0]);
    std::array<Vector, 2> images{y, y};
    a.apply(x[0], images[0]);
    other.unit_rows().apply(x[0], images[1]);
    check_same(images[0], images[1]);
    linalg::ScalingMap map(a.layout());
    map.assign(x[0]);
    const Vector m = schur_matrix(a, map);
    check_same(m, schur_matrix(other.unit_rows(), map));
    CHECK(linalg::schur_diagonal(a, map).coupled[1] == doctest::Approx(m[a.count() + 1]));
  }
}

TEST_CASE("frames: each Newton solve and method gives the status and the value of the expansion") {
  int stalls = 0;
  for (int seed = 0; seed < 12; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const auto [framed, plain] = framed_twins(random, seed % 2 == 1, seed % 3 == 0, seed % 4 == 2 ? -1 : 1);
    const Result wanted = solve(plain);
    REQUIRE(wanted.status == (seed % 4 == 2 ? Status::primal_infeasible : Status::optimal));
    for (const Newton newton : {Newton::automatic, Newton::exact, Newton::inexact, Newton::pcg, Newton::cr}) {
      const Result result = solve(framed, {.newton = newton, .tolerance = 1e-6});
      // Krylov solves on M stall on one of these problems, with or without a frame, as rounding has
      // it.
      const bool has_stalled = newton >= Newton::inexact &&
                               (result.status == Status::stalled || result.status == Status::near_optimal);
      stalls += has_stalled ? 1 : 0;
      CHECK((result.status == wanted.status || has_stalled));
      CHECK(stalls <= 3);
      if (result.status == Status::optimal) CHECK(measure_errors(plain, result.solution).worst() < 1.01e-6);
    }
    for (const Method method : {Method::kmm, Method::ip_pmm, Method::full_nt, Method::full_newton}) {
      const Options options{.method = method,
                            .newton = Newton::exact,
                            .max_iterations = 8,
                            .presolve = false,
                            .adaptive_theta = true};
      if (wanted.status == Status::optimal)
        CHECK(solve(framed, options).errors.dual_objective ==
              doctest::Approx(solve(plain, options).errors.dual_objective));
    }
    CHECK_THROWS_WITH_AS(solve(framed, {.newton = Newton::split}), doctest::Contains("frames"),
                         InvalidOptions);
  }
}

TEST_CASE("frames: the low-rank preconditioner recovers a signal") {
  for (const bool complex : {false, true}) {
    const auto [problem, objective] = bench::phase_retrieval(30, 240, 1, complex);
    const Logged run(problem, {.newton = Newton::inexact, .tolerance = 1e-6});
    CHECK((run.result.status == Status::optimal && !run.result.formed_schur_matrix));
    CHECK(run.result.largest_dense_order > 0);
    CHECK(run.result.errors.objective == doctest::Approx(objective).epsilon(1e-4));
  }
}

TEST_CASE("frames: files, derivatives and digits take them, or name the lack of memory") {
  const bench::TemporaryFolder folder;
  const auto [problem, objective] = bench::phase_retrieval(8, 40, 1, false);
  Random random(1);
  for (const Problem& framed :
       {problem, framed_twins(random, false, false).framed, framed_twins(random, true, false).framed}) {
    const double value = solve(framed).errors.objective;
    for (const std::string name : {"p.sdplr", "p.dat-s"}) {
      write_problem(folder / name, framed);
      CHECK(solve(read_problem(folder / name)).errors.objective ==
            doctest::Approx(name == "p.sdplr" ? -value : value));
    }
  }
  write_problem(folder / "p.sdplr", problem);
  CHECK(read_problem(folder / "p.sdplr").frames() == problem.frames());
  const Twins twins = framed_twins(random, false, false);
  const Data change{Vector(twins.plain.rhs().size(), 1)};
  const auto slope = [&](const Problem& own) {
    return Derivatives(own, solve(own)).along(change).change.y[0];
  };
  CHECK(slope(twins.framed) == doctest::Approx(slope(twins.plain)));
  CHECK_THROWS_WITH_AS(Derivatives(problem, solve(problem), {.memory_limit = 1e4}),
                       doctest::Contains("frames"), OutOfMemory);
#ifdef KRYSDP_HAS_MPFR
  // The largest eigenvalue of v vᵀ, for v = (0.1, 0.2), is a twentieth.
  bench::write_text(folder / "q", "1\n1\n2\n1\n0\n0 1 l 1\n-1\n0.1\n0.2\n1 1 l 2\n1 1\n0.6 0.8\n0.8 -0.6\n");
  CHECK(solve_precisely(read_precise_problem(folder / "q"), 30)
            .objective.substr(0, 28)
            .find_first_not_of("-4.950") == std::string::npos);
  const Bounds bounds = certify(PreciseProblem(twins.framed), solve_compact(twins.framed).compact);
  CHECK(std::stod(bounds.lower.value()) ==
        doctest::Approx(solve(twins.plain).errors.objective).epsilon(1e-4));
#endif
}

TEST_CASE("frames: a wrong one is refused by its cause") {
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, 2);
  builder.add_block(BlockKind::diagonal, 2);
  CHECK_THROWS_WITH_AS(builder.add_frame(0, 1, {1, 2, 3}), doctest::Contains("needs 2 rows"), InvalidData);
  CHECK_THROWS_WITH_AS(builder.add_frame(0, 1, {1, NAN}), doctest::Contains("not finite"), InvalidData);
  CHECK_THROWS_WITH_AS(builder.add_frame(1, 1, {1, 2}), doctest::Contains("semidefinite"), InvalidData);
  builder.add_frame(0, 1, {1, 2});
  CHECK_THROWS_AS(builder.add_entry(builder.add_constraint(1), 0, 0, 1, 1), InvalidData);
  CHECK_THROWS_AS(builder.add_frame(0, 1, {1, 2}), InvalidData);
}

TEST_CASE("frames: presolve finds them in the entries, and gives up on data that have none") {
  for (const Problem& framed : {bench::h_infinity(45, 1), bench::phase_retrieval(40, 300, 1, false).problem,
                                bench::phase_retrieval(24, 200, 1, true).problem}) {
    Presolved run(core::without_frames(framed, 1e9, "a test"), core::find_frames);
    const Problem& found = run.presolve.problem();
    REQUIRE(found.frames().size() == 1);
    CHECK(found.frames()[0].columns <= framed.frames()[0].columns);
    CHECK(found.frames()[0].entries.size() <= 2 * framed.frames()[0].entries.size());
    const Vector y = linalg::noise(found.rhs().size(), 1);
    check_same(std::get<DenseBlock>(core::combination(found, 0, y).back()),
               std::get<DenseBlock>(core::combination(framed, 0, y).back()));
  }
  Random random(1);
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, 40);
  for (int k = 0; k < 300 * 1600; ++k)
    builder.add_entry(k % 1600 == 0 ? builder.add_constraint(1) : k / 1600 + 1, 0, k % 40, k / 40 % 40,
                      random.normal());
  CHECK(Presolved(builder.build(Duplicates::sum), core::find_frames).presolve.problem().frames().empty());
}

}  // namespace krysdp::test
