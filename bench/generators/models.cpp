// Models from signal processing, control and clustering.
#include <cmath>

#include "bench/generators/generators.hpp"

namespace krysdp::bench {

Planted phase_retrieval(std::int64_t order, std::int64_t intensities, std::uint64_t seed, bool complex) {
  Random random(seed);
  const auto draw = [&] {
    const double real = random.normal();
    return std::complex(real, complex ? random.normal() : 0);
  };
  ProblemBuilder builder;
  complex ? builder.add_hermitian_block(order) : builder.add_block(BlockKind::semidefinite, order);
  std::vector<std::complex<double>> signal(order);
  double trace = 0;
  for (std::int64_t i = 0; i < order; ++i) {
    trace += std::norm(signal[i] = draw() / std::sqrt(static_cast<double>(order)));
    builder.add_entry(ProblemBuilder::objective, 0, i, i, -1);
  }
  std::vector<double> real;
  std::vector<std::complex<double>> vectors;
  for (std::int64_t k = 0; k < intensities; ++k) {
    std::complex<double> product;
    for (const std::complex<double> value : signal)
      product +=
          value * (complex ? std::conj(vectors.emplace_back(draw())) : real.emplace_back(random.normal()));
    builder.add_constraint(std::norm(product));
  }
  complex ? builder.add_complex_frame(0, intensities, vectors)
          : builder.add_frame(0, intensities, std::move(real));
  for (std::int64_t k = 0; k < intensities; ++k) builder.add_entry(k + 1, 0, k, k, 1);
  return {builder.build(), -trace};
}

// Minimise γ subject to P ⪰ 0 and [Aᵀ P + P A, P b, c; bᵀ P, −γ, 0; cᵀ, 0, −γ] ⪯ 0. The spectrum of A fills
// about the unit disc around −1.3.
Problem h_infinity(std::int64_t states, std::uint64_t seed) {
  const std::int64_t n = states;
  const std::int64_t order = n + 2;
  Random random(seed);
  const auto draw = [&] { return random.normal() / std::sqrt(static_cast<double>(n)); };
  ProblemBuilder builder;
  const int sign = builder.add_block(BlockKind::semidefinite, n);
  const int lemma = builder.add_block(BlockKind::semidefinite, order);
  std::vector<double> frame(order * (order + n));
  for (std::int64_t i = 0; i < order; ++i) frame[i * (order + 1)] = 1;
  for (std::int64_t j = 0; j < n; ++j) {
    for (std::int64_t i = 0; i <= n; ++i) frame[i + (order + j) * order] = draw() - (i == j ? 1.3 : 0);
    builder.add_entry(ProblemBuilder::objective, lemma, j, n + 1, draw());
  }
  builder.add_frame(lemma, order + n, std::move(frame));
  for (std::int64_t i = 0; i < n; ++i) {
    for (std::int64_t j = i; j < n; ++j) {
      const int k = builder.add_constraint(0);
      builder.add_entry(k, sign, i, j, 1);
      builder.add_entry(k, lemma, i, order + j, -1);
      if (i != j) builder.add_entry(k, lemma, j, order + i, -1);
    }
  }
  const int gamma = builder.add_constraint(1);
  for (const std::int64_t i : {n, n + 1}) builder.add_entry(gamma, lemma, i, i, 1);
  return builder.build();
}

// Peng and Wei (2007).
Problem k_means(std::int64_t points, std::uint64_t seed) {
  constexpr int kClusters = 5;
  using Place = std::array<double, 10>;
  Random random(seed);
  const auto near = [&](Place place) {
    for (double& value : place) value += random.normal();
    return place;
  };
  std::vector<Place> places;
  for (std::int64_t k = 0; k < kClusters + points; ++k)
    places.push_back(near(k < kClusters ? Place{} : places[random.below(kClusters)]));
  ProblemBuilder builder;
  builder.add_block(BlockKind::semidefinite, points);
  const int trace = builder.add_constraint(kClusters);
  for (std::int64_t i = 0; i < points; ++i) {
    builder.add_entry(trace, 0, i, i, 1);
    const int sum = builder.add_constraint(1);
    for (std::int64_t j = 0; j < points; ++j) {
      builder.add_entry(sum, 0, i, j, i == j ? 1 : 0.5);
      double squares = 0;
      for (std::size_t d = 0; d < Place().size(); ++d)
        squares += std::pow(places[kClusters + i][d] - places[kClusters + j][d], 2);
      if (i < j) builder.add_entry(ProblemBuilder::objective, 0, i, j, -squares / 2);
    }
  }
  builder.add_nonnegative(0);
  return builder.build();
}

}  // namespace krysdp::bench
