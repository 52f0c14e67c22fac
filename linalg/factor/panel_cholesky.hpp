// The Cholesky factor of a dense or a supernodal matrix, in single or double precision. Only the lower
// triangle is stored, in panels of columns. Factoring and solving use all threads, and a solve sums in
// double.
#pragma once

#include <memory>
#include <vector>

#include "linalg/factor/panel_solver.hpp"

namespace krysdp::linalg {

template <class Real>
class PanelCholesky : private Supernodes::Arithmetic {
 public:
  explicit PanelCholesky(Index order) : PanelCholesky(Supernodes(order, kWidth)) {}
  /// The analysis must be supernodal, and outlive this.
  explicit PanelCholesky(const cholmod_factor& analysis) : PanelCholesky(Supernodes(analysis, kWidth)) {}

  /// Of a dense one, and of a supernodal one.
  static double bytes(Index order);
  static double bytes(const cholmod_factor& analysis);
  [[nodiscard]] const Supernodes& shape() const { return shape_; }
  [[nodiscard]] std::span<Real> values() const { return {values_.get(), values_.get() + shape_.size()}; }
  /// Column j, from its diagonal entry down.
  [[nodiscard]] Real* column(Index j) const { return values_.get() + shape_.diagonal(j); }

  /// False if the matrix is not positive definite.
  bool factor(const Poll& poll);
  /// x = A⁻¹ x.
  void solve(Span x) const;
  [[nodiscard]] const PanelSolver& solver() const { return solver_; }

 private:
  using Panel = Supernodes::Panel;
  struct Scratch {
    std::vector<Index> local;  // of each row in the target
    std::vector<Index> places;
    std::vector<Real> product;
  };
  static constexpr Index kWidth = 192;

  explicit PanelCholesky(Supernodes shape);
  void begin(const Panel& target, int thread) override;
  void update(const Panel& target, const Supernodes::Update& update, int thread) override;
  bool finish(const Panel& target) override;

  Supernodes shape_;
  std::unique_ptr<Real[]> values_;  // NOLINT(*-avoid-c-arrays): a vector would fill it first
  std::vector<Scratch> scratches_;
  PanelSolver solver_;
};

/// cholesky() for a matrix that may take seconds. A large one goes through panels, which poll.
bool cholesky(Index n, double* a, const Poll& poll);

}  // namespace krysdp::linalg
