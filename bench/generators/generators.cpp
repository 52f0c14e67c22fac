#include "bench/generators/generators.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numbers>
#include <set>
#include <unordered_set>

#include "bench/harness/command_line.hpp"
#include "core/base/memory.hpp"
#include "linalg/dense/vector.hpp"

namespace krysdp::bench {
namespace {

using Integer = std::int64_t;
using Pair = std::pair<Integer, Integer>;
using linalg::Vector;

void require(bool condition, const char* message) {
  if (!condition) throw UsageError(message);
}

void require_room(double entries) {
  constexpr double kBytesPerEntry = 150;
  core::require_memory(kBytesPerEntry * entries, core::memory_allowed({}), "the generated problem");
}

// Floyd's way to draw `count` different numbers below `range`.
std::vector<Integer> sample(Random& random, Integer range, Integer count) {
  require_room(static_cast<double>(count));
  std::unordered_set<Integer> seen;
  std::vector<Integer> result;
  for (Integer top = range - count; top < range; ++top) {
    const Integer drawn = random.below(top + 1);
    result.push_back(seen.contains(drawn) ? top : drawn);
    seen.insert(result.back());
  }
  return result;
}

// The k-th of (0, 1), (0, 2), (1, 2), (0, 3), ...
Pair pair_number(Integer k) {
  auto j = static_cast<Integer>(std::sqrt(2 * static_cast<double>(k)));
  while (j * (j + 1) / 2 <= k) ++j;
  return {k - j * (j - 1) / 2, j};
}

std::set<Pair> random_graph(Integer vertices, Integer edges, std::uint64_t seed) {
  require(vertices >= 1 && edges <= vertices * (vertices - 1) / 2,
          "a graph of that size cannot have so many edges");
  Random random(seed);
  std::set<Pair> result;
  for (const Integer k : sample(random, vertices * (vertices - 1) / 2, edges)) result.insert(pair_number(k));
  return result;
}

std::vector<Vector> normal_vectors(Random& random, Integer count, Integer length) {
  std::vector<Vector> vectors(count, Vector(length));
  for (Vector& vector : vectors) std::ranges::generate(vector, [&] { return random.normal(); });
  return vectors;
}

}  // namespace

double Random::normal() {
  const double radius = std::sqrt(-2 * std::log(uniform()));
  return radius * std::cos(2 * std::numbers::pi * uniform());
}

Problem lovasz_theta(Integer vertices, Integer edges, std::uint64_t seed, bool nonnegative) {
  require_room(static_cast<double>(vertices * vertices));
  const std::set<Pair> graph = random_graph(vertices, edges, seed);
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, vertices);
  const Integer slacks = nonnegative ? vertices * (vertices - 1) / 2 - edges : 0;
  if (slacks > 0) builder.add_block(BlockKind::diagonal, slacks);
  const int trace = builder.add_constraint(1);
  Integer slack = 0;
  for (Integer i = 0; i < vertices; ++i) {
    builder.add_entry(trace, 0, i, i, 1);
    for (Integer j = i; j < vertices; ++j) {
      builder.add_entry(ProblemBuilder::objective, 0, i, j, 1);
      const bool edge = graph.contains({i, j});
      if (!edge && (!nonnegative || i == j)) continue;
      const int constraint = builder.add_constraint(0);
      builder.add_entry(constraint, 0, i, j, 0.5);
      if (!edge) builder.add_entry(constraint, 1, slack, slack, -1);
      slack += edge ? 0 : 1;
    }
  }
  return builder.build();
}

Problem levelled_theta(Integer vertices, Integer edges, std::uint64_t seed) {
  constexpr Integer kGroup = 10;
  const Problem theta = lovasz_theta(vertices, edges, seed);
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, vertices);
  const int cone = builder.add_block(BlockKind::second_order, vertices + 1);
  const int levels = builder.add_block(BlockKind::free, (vertices + kGroup - 1) / kGroup);
  for (const double rhs : theta.rhs()) builder.add_constraint(rhs);
  for (const auto& [matrix, block, row, column, value] : theta.entries())
    builder.add_entry(matrix, block, row, column, value);
  builder.add_entry(ProblemBuilder::objective, cone, 0, 0, -std::sqrt(static_cast<double>(vertices)));
  for (Integer i = 0; i < vertices; ++i) {
    const int constraint = builder.add_constraint(0);
    builder.add_entry(constraint, 0, i, i, 1);
    builder.add_entry(constraint, levels, i / kGroup, i / kGroup, -1);
    builder.add_entry(constraint, cone, i + 1, i + 1, -1);
  }
  return builder.build();
}

Problem max_cut(Integer vertices, Integer edges, std::uint64_t seed) {
  require_room(static_cast<double>(vertices));
  const std::set<Pair> graph = random_graph(vertices, edges, seed);
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, vertices);
  for (Integer i = 0; i < vertices; ++i) builder.add_entry(builder.add_constraint(1), 0, i, i, 1);
  for (const auto& [i, j] : graph) {
    builder.add_entry(ProblemBuilder::objective, 0, i, i, 0.25);
    builder.add_entry(ProblemBuilder::objective, 0, j, j, 0.25);
    builder.add_entry(ProblemBuilder::objective, 0, i, j, -0.25);
  }
  return builder.build(Duplicates::sum);
}

// The least t for which [[I + Y, 1], [1, t]] is semidefinite, with Y free on the edges.
Problem band_theta(Integer vertices, Integer width, std::uint64_t seed) {
  require(vertices >= 1 && width >= 1, "bandtheta needs VERTICES >= 1 and WIDTH >= 1");
  require_room(4 * static_cast<double>(vertices));
  Random random(seed);
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, vertices + 1);
  builder.add_entry(builder.add_constraint(1), 0, vertices, vertices, 1);
  for (Integer i = 0; i < vertices; ++i) {
    builder.add_entry(ProblemBuilder::objective, 0, i, i, -1);
    builder.add_entry(ProblemBuilder::objective, 0, i, vertices, -1);
    for (const Integer step : sample(random, width, std::min<Integer>(2, width))) {
      if (i + step + 1 < vertices) builder.add_entry(builder.add_constraint(0), 0, i, i + step + 1, 1);
    }
  }
  return builder.build();
}

Problem matrix_completion(Integer side, Integer rank, Integer samples, std::uint64_t seed) {
  require(rank >= 1 && rank <= side && samples <= side * side,
          "completion needs 1 <= RANK <= SIDE and SAMPLES <= SIDE^2");
  require_room(static_cast<double>(side * rank));
  Random random(seed);
  const std::vector<Vector> factors = normal_vectors(random, 2 * side, rank);
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, 2 * side);
  for (Integer i = 0; i < 2 * side; ++i) builder.add_entry(ProblemBuilder::objective, 0, i, i, -1);
  for (const Integer k : sample(random, side * side, samples)) {
    const Integer i = k / side;
    const Integer j = side + k % side;
    builder.add_entry(builder.add_constraint(linalg::dot(factors[i], factors[j])), 0, i, j, 0.5);
  }
  return builder.build();
}

// X and S have complementary ranges, so they are optimal for F₀ = Σ yᵢFᵢ − S and cᵢ = Fᵢ•X.
Planted planted_optimum(Integer order, Integer constraints, Integer rank, std::uint64_t seed) {
  const Integer places = order * (order + 1) / 2;
  require(order >= 2 && rank <= order, "planted needs ORDER >= 2 and RANK <= ORDER");
  require_room(static_cast<double>(places + 6 * constraints));
  Random random(seed);
  std::vector<Vector> basis = normal_vectors(random, order, order);
  Vector x(order * order);
  Vector s(order * order);
  for (Integer k = 0; k < order; ++k) {
    for (Integer j = 0; j < k; ++j) linalg::add(-linalg::dot(basis[j], basis[k]), basis[j], basis[k]);
    linalg::scale(1 / linalg::norm(basis[k]), basis[k], basis[k]);
    const double eigenvalue = 1 + 9 * random.uniform();
    for (Integer j = 0; j < order; ++j) {
      linalg::serial_add(order, eigenvalue * basis[k][j], basis[k].data(), &(k < rank ? x : s)[j * order]);
    }
  }
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, order);
  for (Integer i = 0; i < order; ++i) {
    for (Integer j = i; j < order; ++j)
      builder.add_entry(ProblemBuilder::objective, 0, i, j, -s[i + j * order]);
  }
  double objective = 0;
  for (Integer count = 0; count < constraints; ++count) {
    std::vector<std::pair<Pair, double>> entries;
    double rhs = 0;
    for (Integer third = 0; third < 3; ++third) {
      const auto [i, next] = pair_number(third * (places / 3) + random.below(places / 3));
      entries.emplace_back(Pair{i, next - 1}, random.normal());
      rhs += (i == next - 1 ? 1 : 2) * entries.back().second * x[i + (next - 1) * order];
    }
    const int constraint = builder.add_constraint(rhs);
    const double y = random.normal();
    for (const auto& [place, value] : entries) {
      builder.add_entry(constraint, 0, place.first, place.second, value);
      builder.add_entry(ProblemBuilder::objective, 0, place.first, place.second, y * value);
    }
    objective += y * rhs;
  }
  return {builder.build(Duplicates::sum), objective};
}

const char* const kFamilies = R"(  theta:VERTICES:EDGES:SEED
  thetaplus:VERTICES:EDGES:SEED
  thetacone:VERTICES:EDGES:SEED
  maxcut:VERTICES:EDGES:SEED
  bandtheta:VERTICES:WIDTH:SEED
  completion:SIDE:RANK:SAMPLES:SEED
  planted:ORDER:CONSTRAINTS:RANK:SEED
  phase:ORDER:INTENSITIES:SEED
  complexphase:ORDER:INTENSITIES:SEED
  hinf:STATES:SEED
  kmeans:POINTS:SEED
)";

Problem generate(const std::string& words) {
  const std::vector<std::string> parts = split(words, ':');
  std::vector<Integer> n;
  for (std::size_t k = 1; k < parts.size(); ++k) {
    std::int32_t value = -1;
    const char* end = parts[k].data() + parts[k].size();
    if (std::from_chars(parts[k].data(), end, value).ptr != end || value < 0) {
      throw UsageError("'" + parts[k] + "' in " + words + " must be a whole number from 0 to 2147483647");
    }
    n.push_back(value);
  }
  const auto is = [&](const char* family, std::size_t count) {
    return n.size() == count && parts[0] == family;
  };
  if (is("theta", 3) || is("thetaplus", 3)) return lovasz_theta(n[0], n[1], n[2], parts[0] == "thetaplus");
  if (is("thetacone", 3)) return levelled_theta(n[0], n[1], n[2]);
  if (is("maxcut", 3)) return max_cut(n[0], n[1], n[2]);
  if (is("bandtheta", 3)) return band_theta(n[0], n[1], n[2]);
  if (is("completion", 4)) return matrix_completion(n[0], n[1], n[2], n[3]);
  if (is("planted", 4)) return planted_optimum(n[0], n[1], n[2], n[3]).problem;
  if (is("phase", 3) || is("complexphase", 3)) {
    require_room(static_cast<double>(n[0] * n[1]));
    return phase_retrieval(n[0], n[1], n[2], parts[0] != "phase").problem;
  }
  if (is("hinf", 2) || is("kmeans", 2)) {
    require_room(3 * static_cast<double>(n[0] * n[0]));
    return parts[0] == "hinf" ? h_infinity(n[0], n[1]) : k_means(n[0], n[1]);
  }
  throw UsageError("'" + words + "' is no file, no folder, and none of these:\n" + kFamilies);
}

}  // namespace krysdp::bench
