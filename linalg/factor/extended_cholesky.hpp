// Cholesky's factorisation in double-double arithmetic, on the supernodes of CHOLMOD's analysis. Only the
// factorisation needs the digits: rounded to double, L is as accurate as the R of a QR factorisation of a
// root of the matrix.
#pragma once

#include <vector>

#include "linalg/dense/double_double.hpp"
#include "linalg/factor/panel_solver.hpp"

namespace krysdp::linalg {

class ExtendedCholesky : private Supernodes::Arithmetic {
 public:
  /// The analysis must be supernodal, and outlive this.
  explicit ExtendedCholesky(const cholmod_factor& analysis);

  [[nodiscard]] const Supernodes& shape() const { return shape_; }
  /// The entries go to these places. False if the matrix is not positive definite.
  bool factor(std::span<const Index> places, const double* high, View low, const Poll& poll);
  /// L, rounded.
  [[nodiscard]] const double* values() const { return values_.high.data(); }
  [[nodiscard]] const PanelSolver& solver() const { return solver_; }

 private:
  using Panel = Supernodes::Panel;

  void update(const Panel& target, const Supernodes::Update& update, int thread) override;
  bool finish(const Panel& target) override;
  bool factor_panel(const Panel& panel);
  void subtract(const Panel& source, Index begin, Index end, const Panel& target);

  Supernodes shape_;
  PanelSolver solver_;
  DoubleDoubles values_;
};

}  // namespace krysdp::linalg
