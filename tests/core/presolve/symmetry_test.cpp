// Random problems, averaged over random groups of signed permutations.
#include <doctest/doctest.h>

#include <numeric>

#include "tests/support/matrices.hpp"
#include "tests/support/problems.hpp"
#include "tests/support/run.hpp"

namespace krysdp::test {
namespace {

// The cyclic group of a signed permutation whose cycles have one length, on a matrix and on a diagonal block.
class Group {
 public:
  Group(Random& random, int length, int cycles)
      : length_(length), n_(length * cycles), image_(n_), signs_(n_) {
    std::vector<int> names(n_);
    std::iota(names.begin(), names.end(), 0);
    for (int k = 1; k < n_; ++k) std::swap(names[k], names[random.below(k + 1)]);
    for (double& sign : signs_) sign = random.below(2) == 0 ? 1 : -1;
    for (int k = 0; k < n_; ++k) image_[names[k]] = names[k / length * length + (k + 1) % length];
  }

  // The constraints are an orbit each, around an interior point. `change` is added to one cost.
  Problem problem(Random& random, int orbits, double change) const {
    ProblemBuilder builder;
    builder.add_block(BlockKind::semidefinite, n_);
    builder.add_block(BlockKind::diagonal, n_);
    const int trace = builder.add_constraint(2.0 * n_);
    for (int i = 0; i < 2 * n_; ++i) builder.add_entry(trace, i / n_, i % n_, i % n_, 1);
    for (int k = 0; k < 4 * n_; ++k) {
      Entry entry = draw(random, k % 4 == 0);
      for (int power = 0; power < 2 * length_; ++power, entry = moved(entry))
        builder.add_entry(0, entry.block, entry.row, entry.column, entry.value);
    }
    builder.add_entry(0, 0, 0, 1, change);
    for (int k = 0; k < orbits; ++k) {
      std::array entries{draw(random, false), draw(random, false), draw(random, true)};
      double rhs = 0;
      for (const Entry& entry : entries) rhs += entry.row == entry.column ? entry.value : 0;
      for (int power = 0; power < 2 * length_; ++power) {
        const int row = builder.add_constraint(rhs);
        for (Entry& entry : entries) {
          builder.add_entry(row, entry.block, entry.row, entry.column, entry.value);
          entry = moved(entry);
        }
      }
    }
    return builder.build(Duplicates::sum);
  }

 private:
  // Whole numbers, so that sums in any order agree.
  Entry draw(Random& random, bool diagonal) const {
    const auto row = static_cast<int>(random.below(n_));
    return {0, diagonal ? 1 : 0, row, diagonal ? row : static_cast<int>(random.below(n_)),
            static_cast<double>(1 + random.below(9))};
  }
  [[nodiscard]] Entry moved(const Entry& entry) const {
    return {0, entry.block, image_[entry.row], image_[entry.column],
            entry.value * signs_[entry.row] * signs_[entry.column]};
  }

  int length_, n_;
  std::vector<int> image_;
  Vector signs_;
};

}  // namespace

TEST_CASE("a problem with a group is reduced and keeps its value, and one changed cost does no harm") {
  for (int seed = 1; seed <= 6; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Group group(random, 5 + seed, 5 - seed / 2);
    for (const double change : {0.0, seed % 2 == 0 ? 1e-9 : 0.5}) {
      Random data(seed);
      const Problem problem = group.problem(data, 14, change);
      const Result plain = solve(problem, {.symmetry = false});
      const Result reduced = solve(problem);
      CHECK_FALSE(plain.symmetry);
      check_optimum(problem, reduced, plain.errors.objective);
      if (change != 0) continue;
      const Symmetry found = reduced.symmetry.value_or(Symmetry{});
      CHECK(4 * found.constraints_after < found.constraints_before);
    }
  }
}

TEST_CASE("a symmetric problem takes a start, repeats, and proves its infeasibility as given") {
  Random random(9);
  const Problem problem = Group(random, 9, 4).problem(random, 14, 0);
  const Result cold = solve(problem);
  REQUIRE(cold.symmetry);
  CHECK(solve(problem).solution == cold.solution);
  const Result warm = solve(problem, {}, solve(problem, {.tolerance = 1e-4}).solution);
  check_optimum(problem, warm, cold.errors.objective);
  CHECK(warm.iterations.size() < cold.iterations.size());

  constexpr int kOrder = 150;  // neighbours on a cycle cannot be that far apart and that near at once
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, kOrder);
  for (int i = 0; i < 3 * kOrder; ++i)
    builder.add_entry(builder.add_constraint(i < kOrder ? 1 : -1.8), 0, i % kOrder, (i + i / kOrder) % kOrder,
                      1);
  const Result ray = solve(builder.build(), {.newton = Newton::exact});
  CHECK((ray.status == Status::primal_infeasible && ray.symmetry));
}

}  // namespace krysdp::test
