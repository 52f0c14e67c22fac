// The preconditioner of the factored engine's Newton steps. Where C is semidefinite and like the Laplacian of
// a mesh or a chain, it is a sparse factor of C + δI (Rosen and others 2019). Otherwise it is the diagonal of
// the Hessian.
#pragma once

#include <optional>

#include "core/base/ledger.hpp"
#include "core/engines/factored/lagrangian.hpp"
#include "linalg/factor/sparse_cholesky.hpp"

namespace krysdp::core::factored {

class Preconditioner final : public krylov::Operator<double> {
 public:
  Preconditioner(const Structure& structure, const Lagrangian& lagrangian, Ledger& ledger);

  /// Fits itself to the point of the Lagrangian.
  void update();
  void apply(View r, Span z) override;
  [[nodiscard]] double work() const override;

 private:
  const Structure& structure_;
  const Lagrangian& lagrangian_;
  Vector weights_;  // for each row, or, if rows are loose, for each number
  std::optional<linalg::SparseCholesky> factor_;
  Lease lease_;
};

}  // namespace krysdp::core::factored
