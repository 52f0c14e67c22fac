// Newton systems that eliminate ΔX and ΔS and solve M Δy = h, with M = A D Aᵀ. Whatever that solve leaves
// lands in the primal equations alone: (3.3) of Bellavia and Pieraccini.
#pragma once

#include "core/newton/newton_system.hpp"
#include "krylov/preconditioners/commutator.hpp"
#include "krylov/solvers/solver.hpp"

namespace krysdp::core {

class SchurSystem : public NewtonSystem {
 public:
  /// `bytes` includes base_bytes().
  SchurSystem(const linalg::ConstraintMap& a, krylov::Algorithm algorithm, Context& context, double bytes);

  static double base_bytes(const linalg::ConstraintMap& a);

 protected:
  [[nodiscard]] Newton krylov_name() const {
    return algorithm_ == krylov::Algorithm::conjugate_gradient ? Newton::pcg : Newton::cr;
  }
  /// Builds the preconditioner at a new point.
  virtual void factor() = 0;
  virtual krylov::Operator<double>& preconditioner() = 0;
  /// The preconditioner again, if it can restore the primal equations.
  virtual krylov::Commutator* commutator() { return nullptr; }
  /// True if the preconditioner is a factor of this very M. A solve then aims at the refined accuracy.
  [[nodiscard]] virtual bool has_factor() const { return false; }
  /// If that factor is in double-double: the one in double, with its shift.
  [[nodiscard]] virtual krylov::Operator<double>* shifted_factor() { return nullptr; }
  /// The work of the steps that are worth taking beyond the tolerance.
  [[nodiscard]] virtual double spare_work() const { return 0; }
  /// The work of steps after which improve() is worth its cost, and infinite if it cannot be called.
  [[nodiscard]] virtual double patience() const { return kInfinity; }
  /// Builds a better preconditioner at the same point.
  virtual void improve() {}
  /// Where a direct solve that has missed its goal, perhaps by more than is `bearable`, would do better.
  [[nodiscard]] virtual std::optional<Rung> remedy(bool /*bearable*/) const { return std::nullopt; }

  [[nodiscard]] const linalg::ScalingMap& map() const { return *map_; }
  [[nodiscard]] krylov::SchurOperator& product() { return product_; }
  /// The work of the steps since the last factor() or improve().
  [[nodiscard]] double step_work() const { return step_work_; }
  /// How many iterations before this one have had a direct solve that missed by more than is bearable.
  [[nodiscard]] int earlier_misses() const { return misses_; }

 private:
  struct Task;

  [[nodiscard]] bool is_direct() const { return traits().grade == Traits::Grade::direct; }
  void set_up(const Linearisation& at) final;
  SolveReport find_direction(const Equations& equations, const Accuracy& asked, Point& direction) final;
  void reduce(const Equations& equations);
  bool meet_bounds(Task& task);
  bool refine_extended(Task& task, krylov::Operator<double>& shifted, double goal);
  bool meet_by_restoring(Task& task, krylov::Commutator& commutator);
  krylov::Outcome iterate(Task& task, krylov::Limits limits);
  void move_direction(Task& task, double sign);
  void recover_slack(Task& task);
  void measure(Task& task);

  krylov::Algorithm algorithm_;
  const linalg::ScalingMap* map_ = nullptr;
  krylov::SchurOperator product_;
  krylov::Solver solver_;
  Vector h_, residual_, correction_, spare_;
  Vector dual_image_;            // A D(R_d) at this point, once a solve has needed it
  Vector last_dy_, last_image_;  // of the solve before: Δy and M Δy
  bool warm_ = false, missed_ = false;
  int misses_ = 0;
  double step_work_ = 0, looseness_ = 1;
};

}  // namespace krysdp::core
