// Where the constraints only fix the diagonal, each row of Q is a heavy ball on its own sphere, with a
// friction that falls as the sweeps go on (Su, Boyd and Candès 2016). On a mesh the way to the optimum is a
// long curved valley, which the balls follow at a small part of the cost of Newton steps.
#pragma once

#include "core/engines/factored/structure.hpp"
#include "linalg/sparse/sparse_matrix.hpp"

namespace krysdp::core::factored {

class Relaxation {
 public:
  static constexpr Index kWidest = 32;
  static bool suits(const Structure& structure);

  /// Only the entries off the diagonal of S count. They are those of C.
  Relaxation(const linalg::SparseMatrix& s, const linalg::Poll& poll);

  /// Takes a batch of sweeps and returns their number. It goes on from where it stopped, or from Q if the
  /// width is new. It works in single precision, so the rows come back only near their spheres.
  Index sweep(Index width, Span q, const linalg::Poll& poll);

  using Octet = float __attribute__((vector_size(32)));
  struct alignas(sizeof(Octet)) Lanes {
    Octet values;
  };

 private:
  // Rows are renumbered so that neighbours are near in memory.
  std::vector<Index> order_, starts_{0};
  std::vector<std::int32_t> columns_;
  std::vector<float> values_, sizes_;  // the latter are the sums of the rows' magnitudes
  std::vector<Lanes> now_, before_;
  Index width_ = 0, sweeps_ = 0;
};

}  // namespace krysdp::core::factored
