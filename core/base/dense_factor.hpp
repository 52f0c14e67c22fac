// The seam between M and the place where its dense factor lives: this process, or many.
#pragma once

#include <memory>

#include "linalg/dense/dense.hpp"
#include "linalg/schur/schur_assembler.hpp"

namespace krysdp::core {

enum class Precision { single, full };

/// How the entries of M are changed before it is factored. Rows are in the assembler's order.
struct Conditioning {
  double shift = 0;      ///< as a share of each diagonal entry,
  linalg::Vector least;  ///< which counts as at least this large
  linalg::Vector scale;  ///< of the rows and columns, which keeps single precision in range

  [[nodiscard]] double shifted(linalg::Index j, double diagonal) const {
    const double size = std::max(diagonal, least[j]);
    return size == 0 ? 1 : diagonal + shift * size;  // an empty constraint has a zero row
  }

  /// Moves column j, from its diagonal down, to `out`, and leaves zeros.
  template <class Real>
  void move_column(linalg::Index j, double* column, Real* out) const {
    column[j] = shifted(j, column[j]);
    for (linalg::Index i = j; i < std::ssize(scale); ++i) {
      if constexpr (std::is_same_v<Real, float>) {
        out[i - j] = linalg::flushed(scale[i] * scale[j] * column[i]);
      } else {
        out[i - j] = column[i];
      }
      column[i] = 0;
    }
  }
};

class DenseFactor {
 public:
  /// Forms every column of M in this process.
  using Columns = std::function<void(const linalg::SchurAssembler::Take&)>;

  virtual ~DenseFactor() = default;

  /// False if the matrix is not positive definite. It may form the columns itself, from the map.
  virtual bool factor(const linalg::ScalingMap& map, const Columns& columns, const Conditioning& conditioning,
                      const linalg::Poll& poll) = 0;
  virtual void solve(linalg::Span x) = 0;
};

class FactorHome {
 public:
  virtual ~FactorHome() = default;

  /// Among how many it divides the work.
  [[nodiscard]] virtual int processes() const = 0;
  /// The most that one of them holds.
  [[nodiscard]] virtual double bytes(linalg::Index order, Precision precision) const = 0;
  /// Only one factor lives at a time. Throws OutOfMemory or std::bad_alloc.
  virtual std::unique_ptr<DenseFactor> make(const linalg::ConstraintMap& a,
                                            const linalg::SchurAssembler& assembler, Precision precision) = 0;
  /// Called at each poll of the run, for news from the others.
  virtual void listen() {}
};

FactorHome& this_process();

}  // namespace krysdp::core
