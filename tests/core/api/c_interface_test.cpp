#include <doctest/doctest.h>

#include <array>
#include <cmath>
#include <string>

#include "krysdp/krysdp.h"

namespace krysdp::test {

TEST_CASE("the C interface gives answers, rays and causes, and lets no exception out") {
  // Minimise tr X with X₁₀ + X₀₁ = b.
  const std::array<double, 4> a{0, 1, 1, 0};
  std::array<double, 4> c{1, 0, 0, 1};
  double b = 2;
  double order = 2;
  const krysdp_cones cones{"s", 1, &order};
  const krysdp_problem problem{{1, 4, nullptr, nullptr, a.data(), nullptr},
                               {1, 1, nullptr, nullptr, &b, nullptr},
                               {4, 1, nullptr, nullptr, c.data(), nullptr},
                               0,
                               1,
                               &cones};
  std::array<double, 4> x{};
  double y = 0;
  const krysdp_solution solution{x.data(), nullptr, &y, nullptr};
  krysdp_info info;
  REQUIRE(krysdp_solve(&problem, nullptr, &solution, &info) == KRYSDP_OPTIMAL);
  CHECK((info.objective == doctest::Approx(2) && y == doctest::Approx(1) && x[1] == doctest::Approx(1)));

  krysdp_options options;
  krysdp_default_options(&options);
  options.listen = [](const char*, void*) { return 1; };
  CHECK(krysdp_solve(&problem, &options, nullptr, nullptr) == KRYSDP_INTERRUPTED);
  options.newton = "fastest";
  CHECK(krysdp_solve(&problem, &options, nullptr, &info) == KRYSDP_INVALID_OPTIONS);
  CHECK(std::string(info.message).find("fastest") != std::string::npos);

  c[0] = -1;
  CHECK(krysdp_solve(&problem, nullptr, &solution, nullptr) == KRYSDP_DUAL_INFEASIBLE);
  CHECK(x[3] - x[0] == doctest::Approx(-1));
  b = NAN;
  CHECK(krysdp_solve(&problem, nullptr, nullptr, nullptr) == KRYSDP_INVALID_DATA);
  b = order = 3;
  CHECK(krysdp_solve(&problem, nullptr, nullptr, nullptr) == KRYSDP_INVALID_DATA);
  CHECK(krysdp_solve(nullptr, nullptr, nullptr, nullptr) == KRYSDP_INVALID_DATA);
}

TEST_CASE("the caller's arrays count against the memory limit") {
  constexpr std::int64_t kOrder = 3000;
  const std::array<std::int64_t, 2> starts{0, 1};
  const std::int64_t first = 0;
  const double one = 1;
  const double order = kOrder;
  const krysdp_cones cones{"s", 1, &order};
  const krysdp_array corner{kOrder * kOrder, 1, starts.data(), &first, &one, nullptr};
  const krysdp_problem problem{corner, {1, 1, nullptr, nullptr, &one, nullptr}, corner, 1, 1, &cones};
  krysdp_options options;
  krysdp_default_options(&options);
  options.memory_limit = 0.9 * sizeof(double) * kOrder * kOrder;
  CHECK(krysdp_solve(&problem, &options, nullptr, nullptr) == KRYSDP_OPTIMAL);
  double never_written = 0;
  const krysdp_solution solution{&never_written, nullptr, nullptr, nullptr};
  krysdp_info info;
  CHECK(krysdp_solve(&problem, &options, &solution, &info) == KRYSDP_OUT_OF_MEMORY);
  CHECK(std::string(info.message).find("whole matrices") != std::string::npos);
}

}  // namespace krysdp::test
