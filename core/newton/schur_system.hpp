// Newton systems that eliminate ΔX and ΔS and solve M Δy = h, with M = A D Aᵀ. Whatever that solve leaves
// lands in the primal equations alone: (3.3) of Bellavia and Pieraccini.
#pragma once

#include "core/newton/newton_system.hpp"
#include "krylov/schur_operator.hpp"
#include "krylov/solver.hpp"

namespace krysdp::core {

class SchurSystem : public NewtonSystem {
 public:
  /// `bytes` includes base_bytes().
  SchurSystem(const linalg::ConstraintMap& a, Context& context, double bytes);

  static double base_bytes(const linalg::ConstraintMap& a);

 protected:
  struct Tolerances {
    double required, wanted;
  };

  /// Builds what solve_reduced() needs at a new point.
  virtual void factor() = 0;
  /// Solves M x = r approximately and returns the Krylov steps. It may overwrite r. `refining` says that r is
  /// what an earlier call left.
  virtual Index solve_reduced(Span r, Span x, Tolerances tolerances, bool refining) = 0;
  /// Asked when a solve has missed its goal.
  virtual bool accepts_miss() { return false; }

  /// Runs the Krylov method within the budget, and counts its work.
  krylov::Outcome iterate(krylov::Algorithm algorithm, krylov::Operator<double>& preconditioner, Span r,
                          Span x, krylov::Limits limits);

  [[nodiscard]] const linalg::ScalingMap& map() const { return *map_; }
  [[nodiscard]] krylov::SchurOperator& product() { return product_; }

 private:
  void set_up(const Linearisation& at) final;
  SolveReport find_direction(const Equations& equations, const Accuracy& asked, Point& direction) final;
  void reduce(const Equations& equations);
  void add_to_direction(View dy, double sign, Point& direction);
  double true_residual(const Equations& equations, const Point& direction);

  const linalg::ScalingMap* map_ = nullptr;
  krylov::SchurOperator product_;
  krylov::Solver<double> solver_;
  Vector h_, residual_, correction_;
  Vector last_dy_, last_image_;  // of the solve before: Δy and M Δy
  bool warm_ = false;
  Vector matrix_, image_;
};

}  // namespace krysdp::core
