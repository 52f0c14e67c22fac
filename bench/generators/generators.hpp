// Seeded problems of any size. The same words give the same problem on every platform, up to rounding.
#pragma once

#include <cstdint>
#include <random>
#include <string>

#include "krysdp/krysdp.hpp"

namespace krysdp::bench {

/// The standard library's distributions differ between implementations, so these are spelled out.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  std::int64_t below(std::int64_t count) { return static_cast<std::int64_t>(engine_() % count); }
  double uniform() { return (static_cast<double>(engine_() >> 11) + 0.5) * 0x1p-53; }
  double normal();

 private:
  std::mt19937_64 engine_;
};

/// The Lovász number of a random graph. With `nonnegative`, Schrijver's variant, which has X ≥ 0 as well.
Problem lovasz_theta(std::int64_t vertices, std::int64_t edges, std::uint64_t seed, bool nonnegative = false);
/// The Lovász number with a penalty on the distance of X's diagonal from free levels, one for every ten
/// vertices. The distance is a second-order cone.
Problem levelled_theta(std::int64_t vertices, std::int64_t edges, std::uint64_t seed);
/// The Goemans–Williamson bound on the largest cut of a random graph.
Problem max_cut(std::int64_t vertices, std::int64_t edges, std::uint64_t seed);
/// The Lovász number of a random band graph, in the form whose S is sparse.
Problem band_theta(std::int64_t vertices, std::int64_t width, std::uint64_t seed);
/// The least nuclear norm that fits samples of a random square matrix of low rank.
Problem matrix_completion(std::int64_t side, std::int64_t rank, std::int64_t samples, std::uint64_t seed);

struct Planted {
  Problem problem;
  double objective;
};
/// Random constraints of three entries each, around a known optimum of the given rank.
Planted planted_optimum(std::int64_t order, std::int64_t constraints, std::int64_t rank, std::uint64_t seed);

/// The least trace of a matrix that has the intensities |aᵢᴴ z|² of a random signal z, with the aᵢ as its
/// frame.
Planted phase_retrieval(std::int64_t order, std::int64_t intensities, std::uint64_t seed, bool complex);
/// The H∞ norm of a random stable plant with one input and one output, by the bounded-real lemma. It is
/// stated in the frame [I, Aᵀ].
Problem h_infinity(std::int64_t states, std::uint64_t seed);
/// The doubly nonnegative relaxation of k-means, for points from five overlapping clusters.
Problem k_means(std::int64_t points, std::uint64_t seed);

/// The forms that generate() takes, a line each.
extern const char* const kFamilies;
/// From words such as "theta:300:13000:1". Throws UsageError.
Problem generate(const std::string& words);

}  // namespace krysdp::bench
