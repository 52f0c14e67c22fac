// Chooses the Newton system for each iteration, from counted work alone.
//
// A solve that the problem's shape speaks against is held in reserve, until the others have failed for good.
// Each has a cost: what its last iteration cost, or an estimate before it has run. The cheapest is
// used, with the cost of the next as its budget. If it runs out, its cost rises, and the iteration is
// repeated with the new cheapest. So a wrong choice wastes about one iteration of the right one. Only the
// system in use holds memory.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/path/newton/catalogue.hpp"
#include "core/schedule/policy.hpp"

namespace krysdp::core {

/// True for trusses, sensor networks and the like. M is then close to diagonal plus low rank, and splitting
/// does badly.
bool slacks_dominate(const linalg::ConstraintMap& a);

class NewtonChoice {
 public:
  struct Attempt {
    NewtonSystem& system;
    double budget;
  };

  /// `reclaimable` is memory that others would give back. Throws OutOfMemory if no system fits.
  NewtonChoice(const linalg::ConstraintMap& a, Context& context, const Policy& policy = {},
               bool exact_only = false, double reclaimable = 0);

  /// Holds the Krylov solves in reserve, if a factor of M is affordable.
  void prefer_factor();
  /// The cost of the next attempt: an estimate if it is above the ceiling, and infinite if none is left.
  double cost(double ceiling);
  /// True if that attempt needs memory that others hold.
  bool lacks_room();
  /// `rival` is the cost of what else could be done.
  Attempt choose(double rival);
  /// The attempt gave a step of this length.
  void succeeded(double length);
  /// The attempt missed its accuracy.
  void failed();

  [[nodiscard]] bool used_krylov() const { return used_krylov_; }
  [[nodiscard]] bool using_krylov() const {
    return current_ != nullptr && current_->kind != SolveKind::exact;
  }
  /// Infinite if the options or the memory rule it out, and only an estimate above the ceiling.
  double exact_cost(double ceiling);
  /// True if an exact iteration is too cheap to be worth replacing.
  bool is_exact_trivial();
  /// After cost().
  bool is_exact_next();
  GramSource& gram() { return catalogue_.gram(); }

 private:
  struct Option {
    SolveKind kind;
    double cost = 0, bytes = 0;
    double last_work = kInfinity;
    bool planned = false, has_failed = false, in_reserve = false;
  };

  [[nodiscard]] bool is_trivial(const Option& option) const;
  void plan(Option& option);
  Option* cheapest(const Option* except, double ceiling);

  Context& context_;
  Policy policy_;
  Catalogue catalogue_;
  double room_;  // for a system, if nothing else but the path holds memory
  bool has_slacks_;
  std::vector<Option> options_;
  Option* current_ = nullptr;
  std::unique_ptr<NewtonSystem> system_;
  std::string complaint_;  // against the current one
  bool used_krylov_ = false;
};

}  // namespace krysdp::core
