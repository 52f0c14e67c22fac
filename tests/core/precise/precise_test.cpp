// More digits, and proved bounds.
#include <doctest/doctest.h>

#include "krysdp/krysdp.hpp"
#include "tests/support/problems.hpp"

#ifdef KRYSDP_HAS_MPFR

#include <fmt/format.h>

#include <atomic>
#include <map>

#include "bench/harness/process.hpp"
#include "core/precise/definite.hpp"
#include "core/precise/form.hpp"

namespace krysdp::test {
namespace {

namespace precise = core::precise;
using bench::Random;
using bench::TemporaryFolder;
using linalg::Index;
using precise::Real;

const linalg::Poll kNoPoll = [] {};

Real exactly(const std::string& text) {
  Real value(0, 2000);
  precise::parse(text, value.get());
  return value;
}

double excess(const std::string& a, const std::string& b) {
  return (exactly(a) - exactly(b)).rounded();
}

precise::Array random_array(Random& random, Index size, precise::Bits bits, int spread) {
  precise::Array numbers(size, bits);
  for (Index k = 0; k < size; ++k) {
    mpfr_set_d(numbers[k],
               k % 7 == 3 ? 0 : std::ldexp(random.normal(), static_cast<int>(random.below(spread))),
               MPFR_RNDN);
    mpfr_div_ui(numbers[k], numbers[k], 7, MPFR_RNDN);
  }
  return numbers;
}

struct Rational {
  PreciseProblem problem;
  std::string optimum;
};

// X and S are whole, diagonal and complementary, and the data are whole numbers over 21. The first constraint
// is the trace, and X = I is feasible, so both sides have an interior.
Rational planted_rational(Random& random, bool with_free) {
  std::vector<BlockShape> blocks{{BlockKind::semidefinite, 4}, {BlockKind::diagonal, 3}};
  if (with_free) blocks.push_back({BlockKind::free, 2});
  const auto whole = [&] { return static_cast<int>(random.below(19)) - 9; };
  const std::vector<std::vector<int>> x{{2, 1, 0, 0}, {3, 1, 0}, {1, -2}};
  const std::vector<std::vector<int>> s{{0, 0, 1, 4}, {0, 0, 2}, {0, 0}};
  std::vector<std::string> rhs;
  std::vector<PreciseEntry> entries;
  const auto add = [&](int k, int b, int i, int j, int value) {
    entries.push_back({k, b, i, j, fmt::format("{}/21", value)});
  };
  int optimum = 0;
  for (int k = 1, count = 7 + static_cast<int>(random.below(3)); k <= count; ++k) {
    const int y = whole();
    int trace = 0;
    int excess_of_identity = 0;
    const auto put = [&](int b, int i, int j, int value) {
      add(k, b, i, j, value);
      add(0, b, i, j, y * value);
      trace += i == j ? value * x[b][i] : 0;
      excess_of_identity += i == j && b < 2 ? value * (1 - x[b][i]) : 0;
    };
    for (int b = 0; b < std::ssize(blocks); ++b) {
      for (int i = 0; i < blocks[b].order; ++i) {
        for (int j = i; j < core::row_end(blocks[b], i); ++j)
          put(b, i, j, k > 1 ? whole() : static_cast<int>(i == j && b < 2));
      }
    }
    put(1, 2, 2, -excess_of_identity);  // so that the identity is feasible
    rhs.push_back(fmt::format("{}/21", trace));
    optimum += y * trace;
  }
  for (int b = 0; b < 2; ++b) {
    for (int i = 0; i < blocks[b].order; ++i) add(0, b, i, i, -21 * s[b][i]);
  }
  return {{blocks, rhs, entries}, fmt::format("{}/21", optimum)};
}

PreciseProblem read_text(const std::string& text, Duplicates duplicates = Duplicates::refuse) {
  const TemporaryFolder folder;
  bench::write_text(folder / "problem", text);
  return read_precise_problem(folder / "problem", {duplicates});
}

}  // namespace

TEST_CASE("sliced products and sums in fixed point are within their bounds") {
  Random random(1);
  for (const precise::Bits bits : {63, 127, 191, 300, 703}) {
    const Index inner = 1 + random.below(40);
    const precise::Array a = random_array(random, 5 * inner, bits, 30);
    const precise::Array b = random_array(random, 4 * inner, bits, 30);
    precise::Array c(20, bits);
    precise::multiply({a[0], 5, inner}, {b[0], inner, 4}, {c[0], 5, 4}, kNoPoll);
    for (Index k = 0; k < 20; ++k) {
      Real sum(0, 3000);
      Real spare(0, 3000);
      precise::Sum terms;
      std::array<double, 2> largest{};
      for (Index l = 0; l < inner; ++l) {
        precise::add_product(sum.get(), a[k % 5 + 5 * l], b[l + k / 5 * inner], spare.get());
        terms.add(a[k % 5 + 5 * l], b[l + k / 5 * inner]);
        largest = {std::max(largest[0], std::abs(precise::rounded(a[k % 5 + 5 * l]))),
                   std::max(largest[1], std::abs(precise::rounded(b[l + k / 5 * inner])))};
      }
      const double bound = std::exp2(precise::product_error(inner, bits)) * largest[0] * largest[1];
      CHECK(std::abs((sum - Real(c[k])).rounded()) <= bound);
      terms.take(c[k]);
      CHECK(std::abs((sum - Real(c[k])).rounded()) <= bound / 16);
    }
  }
}

TEST_CASE("no proof passes a singular matrix, and each passes one with room") {
  core::Context context{Options{}};
  for (int seed = 0; seed < 40; ++seed) {
    Random random(seed);
    const int n = 2 + seed;
    linalg::Vector a(static_cast<std::size_t>(n) * n);  // whole numbers, of rank n − 1
    SparseBlock path;
    for (int k = 1; k < n; ++k) {
      linalg::Vector v(n);
      for (double& value : v) value = static_cast<double>(random.below(2001) - 1000);
      for (int p = 0; p < n * n; ++p) a[p] += v[p % n] * v[p / n];
      path.insert(path.end(), {{k - 1, k - 1, k > 1 ? 0.2 : 0.1}, {k - 1, k, -0.1}});
    }
    path.push_back({n - 1, n - 1, 0.1});
    const BlockShape shape{BlockKind::semidefinite, n};
    const precise::Array numbers(a, 191);
    CHECK_FALSE(precise::is_above({numbers[0], n, n}, 0, kNoPoll));
    CHECK(precise::is_above({numbers[0], n, n}, -1e-40, kNoPoll));
    CHECK_FALSE(precise::is_proved_above(shape, a, 0, false, context));
    CHECK(precise::is_proved_above(shape, a, -1e-2, false, context));
    CHECK_FALSE(precise::is_proved_above(shape, path, 0, false, context));
    CHECK(precise::is_proved_above(shape, path, -1e-10, false, context));
  }
}

TEST_CASE("planted rational optima are found to 40 digits, and the bounds enclose them") {
  std::map<EngineKind, int> engines;
  for (int seed = 0; seed < 16; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const auto [problem, optimum] = planted_rational(random, seed % 2 == 0);
    const PreciseResult result = solve_precisely(problem, 40);
    REQUIRE(result.rounded.status == Status::optimal);
    ++engines[result.rounded.engine];
    CHECK(result.rounded.warnings.empty());
    CHECK(std::abs(excess(result.objective, optimum)) < 1e-38);
    const Bounds bounds = certify_precisely(problem, result.solution);
    CHECK(excess(bounds.lower.value(), optimum) <= 0);
    CHECK(excess(bounds.upper.value(), optimum) >= 0);
    CHECK(excess(bounds.upper.value(), bounds.lower.value()) < 1e-37);
  }
  CHECK(engines[EngineKind::refinement] > 0);
}

TEST_CASE("the bounds enclose a planted optimum from any point, and closely from a good one") {
  for (int seed = 0; seed < 30; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const auto [problem, optimum] = planted_rational(random, seed % 2 == 0);
    for (const double harm : {0.0, 1e-9, 1e-6, 1e-2, 10.0}) {
      CompactSolution point = solve_compact(problem.rounded()).compact;
      // Both objectives pass the optimum, and X and S leave their cones.
      point.y[0] -= harm;
      for (double& value : point.y) value += harm * random.normal() / 10;
      point.x[1] = DenseBlock{3 + harm, 1 + harm * random.normal(), -harm};
      if (harm == 0) point = solve_compact(problem.rounded()).compact;
      const Bounds bounds = certify(problem, point);
      CHECK(excess(bounds.lower.value(), optimum) <= 0);
      CHECK(excess(bounds.upper.value(), optimum) >= 0);
      if (harm == 0)
        CHECK(excess(bounds.upper.value(), bounds.lower.value()) <
              1e-5 * (1 + std::abs(exactly(optimum).rounded())));
    }
  }
}

TEST_CASE("the theta number of the five-cycle has a hundred digits, and its file is a start") {
  const PreciseProblem problem(five_cycle());
  const PreciseResult result = solve_precisely(problem, 100);
  CHECK(std::abs((exactly(result.objective) * exactly(result.objective) - 5).rounded()) < 1e-98);
  const TemporaryFolder folder;
  write_precise_solution(folder / "solution", problem.rounded(), result.solution);
  CHECK(measure_errors(problem.rounded(), read_solution(folder / "solution", problem.rounded())).worst() <
        1e-14);
  const PreciseSolution start = read_precise_solution(folder / "solution", problem.rounded());
  CHECK(start.x == result.solution.x);
  CHECK(solve_precisely(problem, 100, {}, &start).rounded.iterations.empty());
  const Result further = solve_precisely(problem, 120, {}, &start).rounded;
  CHECK((further.status == Status::optimal && further.iterations.front().engine == EngineKind::refinement));
}

TEST_CASE("a problem with no interior gets its digits from the path, and a bound on its face") {
  // X₂₂ = 0 makes X₁₂ = 0, and the other side reaches that optimum only in the limit.
  const PreciseProblem problem(
      {{BlockKind::semidefinite, 2}}, {"1", "0"},
      {{0, 0, 0, 1, "1"}, {0, 0, 0, 0, "1/3"}, {1, 0, 0, 0, "1"}, {2, 0, 1, 1, "1"}});
  const PreciseResult result = solve_precisely(problem, 30);
  CHECK(result.rounded.status == Status::optimal);
  CHECK(std::ranges::count(result.rounded.iterations, EngineKind::precise_path, &Iteration::engine) > 0);
  CHECK(std::abs(excess(result.dual_objective, "1/3")) < 1e-28);
  const Bounds bounds = certify_precisely(problem, result.solution);
  CHECK(excess(bounds.upper.value(), "1/3") > 0);
  CHECK((excess(bounds.lower.value(), "1/3") < 0 && excess(bounds.lower.value(), "1/3") > -1e-28));
}

TEST_CASE("files count decimal for decimal") {
  const std::string tiny = "0.1000000000000000000000001";
  const std::string square = "0.01000000000000000000000002000000000000000000000001";
  const auto check = [](const PreciseProblem& problem, const std::string& optimum) {
    const PreciseResult result = solve_precisely(problem, 45);
    CHECK(std::abs(excess(result.objective, optimum)) < 1e-44);
    const Bounds bounds = certify_precisely(problem, result.solution);
    CHECK((excess(bounds.lower.value(), optimum) <= 0 && excess(bounds.upper.value(), optimum) >= 0));
  };
  check(read_text("1\n1\n2\n" + tiny + "\n0 1 1 2 " + tiny + "\n1 1 1 1 1\n1 1 2 2 1D0\n"), square);
  check(read_text("1\n1\n2\n" + tiny + "\n{{0," + tiny + "},{" + tiny + ",0}}\n{{1,0},{0,1}}\n"), square);
  const std::string twice = "1\n1\n-1\n" + tiny + "\n0 1 1 1 1e-25\n0 1 1 1 .1\n1 1 1 1 1\n";
  check(read_text(twice, Duplicates::sum), square);
  check(read_text(twice, Duplicates::last), tiny + "/10");
  CHECK_THROWS_AS(read_text(twice), ReadError);
  // The least x with [x, t; t, x] semidefinite is t.
  const std::string cbf = "VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nPSDCON\n1\n2\nOBJACOORD\n1\n0 " + tiny +
                          "\nOBJBCOORD\n-0.3\nHCOORD\n2\n0 0 0 0 1\n0 0 1 1 1\nDCOORD\n1\n0 1 0 " + tiny +
                          "\n";
  check(read_text(cbf), "-0.28999999999999999999999997999999999999999999999999");
}

TEST_CASE("more digits refuse other cones by name, and heed the limits") {
  CHECK_THROWS_WITH_AS(solve_precisely(PreciseProblem({{BlockKind::exponential, 3}}, {}, {}), 30),
                       doctest::Contains("exponential cones"), InvalidOptions);
  CHECK_THROWS_AS(PreciseProblem({{BlockKind::diagonal, 1}}, {"1/0"}, {}), InvalidData);
  CHECK_THROWS_AS(PreciseProblem({{BlockKind::diagonal, 1}}, {"1"}, {{1, 0, 0, 0, "one"}}), InvalidData);
  const PreciseProblem problem(bench::lovasz_theta(12, 20, 1));
  CHECK_THROWS_AS(solve_precisely(problem, 0), InvalidOptions);
  const Result whole = solve_precisely(problem, 60).rounded;
  const Result stopped =
      solve_precisely(problem, 60, {.max_iterations = std::ssize(whole.iterations) - 3}).rounded;
  CHECK((stopped.status == Status::iteration_limit && stopped.errors.worst() > 1e-60 &&
         stopped.errors.worst() < 1e-20));
  CHECK(solve_precisely(problem, 60, {.time_limit = 0}).rounded.status == Status::time_limit);
  std::atomic<bool> flag = false;
  const auto raise = [&](const Iteration& step) {
    return (flag = step.engine > EngineKind::dual_scaling), true;
  };
  CHECK(solve_precisely(problem, 60, {.on_iteration = raise, .interrupt = &flag}).rounded.status ==
        Status::interrupted);
  CHECK(certify(problem, solve_compact(problem.rounded()).compact, {.interrupt = &flag})
            .reason.find("interrupted") != std::string::npos);
}

}  // namespace krysdp::test

#else

TEST_CASE("a build without MPFR refuses more digits, with that cause") {
  CHECK_THROWS_WITH_AS(solve_precisely(krysdp::PreciseProblem(krysdp::test::five_cycle()), 30),
                       doctest::Contains("MPFR"), krysdp::InvalidOptions);
}

#endif
