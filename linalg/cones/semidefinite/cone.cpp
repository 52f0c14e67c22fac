// The storage and the spectral functions of a semidefinite block.
#include <algorithm>
#include <limits>

#include "linalg/cones/semidefinite/parts.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/runtime/work.hpp"

namespace krysdp::linalg {
namespace {

// Calls visit(packed index, index in the matrix, weight).
template <class Visit>
void for_packed_entries(Index n, const Visit& visit) {
  semidefinite::for_packed_columns(n, [&](Index j, Index start) {
    visit(start, j * (n + 1), 1.0);
    for (Index i = 1; i < n - j; ++i) visit(start + i, j * (n + 1) + i, std::numbers::sqrt2);
  });
}

class SemidefiniteCone final : public IterativeCone {
  [[nodiscard]] Index stride(Index n) const override { return n; }
  [[nodiscard]] Index size(Index n) const override { return n * n; }
  [[nodiscard]] Index degree(Index n) const override { return n; }
  [[nodiscard]] bool separable() const override { return false; }
  [[nodiscard]] double product_work(Index n) const override { return work::product(static_cast<double>(n)); }

  [[nodiscard]] Index packed_size(Index n) const override { return semidefinite::column_start(n, n); }
  [[nodiscard]] Index packed_index(Index n, Position position) const override {
    return semidefinite::column_start(n, position.column) + position.row - position.column;
  }
  void pack(Index n, double factor, const double* x, float* packed) const override {
    for_packed_entries(n, [&](Index to, Index from, double weight) {
      packed[to] = static_cast<float>(factor * weight * x[from]);
    });
  }
  void add_unpacked(Index n, double factor, const float* packed, double* x) const override {
    for_packed_entries(n,
                       [&](Index from, Index to, double weight) { x[to] += factor / weight * packed[from]; });
    mirror_lower(n, x);
  }

  void add_identity(Index n, double value, double* x) const override {
    for (Index i = 0; i < n; ++i) x[i * (n + 1)] += value;
  }
  void project(Index n, double* x) const override {
    make_projection(n)->project(Vector(x, x + n * n).data(), true, x);
  }

  [[nodiscard]] double violation(Index n, const double* x) const override {
    Vector copy(x, x + n * n);
    const double largest = largest_magnitude(copy);
    // A block that is singular only by rounding still passes this test, which is far cheaper. A huge entry
    // must not excuse the small ones.
    for (Index i = 0; i < n; ++i)
      copy[i * (n + 1)] +=
          std::numeric_limits<double>::epsilon() * std::max(x[i * (n + 1)], std::min(largest, 100.0));
    if (largest == 0 || cholesky(n, copy.data())) return 0;
    copy.assign(x, x + n * n);
    Vector values(n);
    eigen(n, copy.data(), values.data(), false);
    return std::max(0.0, -values[0]);
  }

  bool products(Index n, double* x, double* s, double* out) const override {
    if (!cholesky(n, x)) return false;
    triangular_congruence(n, x, s);
    eigen(n, s, out, false);
    return out[0] > 0;
  }

  [[nodiscard]] std::unique_ptr<BlockFactor> make_factor(Index n) const override {
    return std::make_unique<semidefinite::Factor>(n);
  }
  [[nodiscard]] std::unique_ptr<BlockMap> make_map(Index n) const override {
    return std::make_unique<semidefinite::Map>(n);
  }
  [[nodiscard]] std::unique_ptr<BlockSchur> make_schur(Index n,
                                                       std::span<const SchurPart> parts) const override {
    return semidefinite::make_schur(n, parts);
  }
  [[nodiscard]] std::unique_ptr<BlockFilter> make_filter(Index n) const override {
    return semidefinite::make_filter(n);
  }
  [[nodiscard]] std::unique_ptr<BlockLowRank> make_low_rank(Index n) const override {
    return semidefinite::make_low_rank(n);
  }
  [[nodiscard]] std::unique_ptr<BlockProjection> make_projection(Index n) const override {
    return semidefinite::make_projection(n);
  }
};

}  // namespace

const Cone& semidefinite_cone() {
  static const SemidefiniteCone cone;
  return cone;
}

}  // namespace krysdp::linalg
