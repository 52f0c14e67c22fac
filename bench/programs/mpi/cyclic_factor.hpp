// One rank's share of M and of its Cholesky factor, in ScaLAPACK's block-cyclic layout. Every rank calls each
// function at the same time.
#pragma once

#include <functional>
#include <memory>

#include "bench/programs/mpi/grid.hpp"
#include "core/base/dense_factor.hpp"

namespace krysdp::mpi {

class CyclicFactor {
 public:
  /// Asked between the pieces of a long step. If it is false on one rank, all give the step up.
  using GoesOn = std::function<bool()>;

  virtual ~CyclicFactor() = default;

  /// Throws std::bad_alloc, and says nothing to the others.
  static std::unique_ptr<CyclicFactor> make(const Grid& grid, Index order, core::Precision precision);
  /// Of the rank that has the most: its entries of M, and its memory.
  static double entries(const Grid& grid, Index order);
  static double bytes(const Grid& grid, Index order, core::Precision precision);

  /// The same on every rank: false if M is not positive definite, or the step was given up.
  virtual bool factor(const linalg::SchurAssembler& assembler, const linalg::ScalingMap& map,
                      const core::Conditioning& conditioning, const GoesOn& goes_on) = 0;
  /// x = M⁻¹ x on rank 0. The others pass nothing.
  virtual void solve(linalg::Span x) = 0;
};

}  // namespace krysdp::mpi
