// Chooses the Newton system for each iteration, from counted work alone.
//
// A solve that the problem's shape speaks against has a handicap, by which its cost is multiplied.
// Each has a cost: what its last iteration cost, or an estimate before it has run. The cheapest is
// used, with the cost of the next as its budget. If it runs out, its cost rises, and the iteration is
// repeated with the new cheapest. So a wrong choice wastes about one iteration of the right one. Only the
// system in use holds memory.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/newton/catalogue.hpp"
#include "core/schedule/policy.hpp"

namespace krysdp::core {

/// The share of the constraints that have a slack of their own. It is near 1 for trusses, sensor networks and
/// the like. M is then close to diagonal plus low rank, and splitting does badly.
double slack_share(const linalg::ConstraintMap& a);

class NewtonChoice {
 public:
  struct Attempt {
    NewtonSystem& system;
    double budget;
  };

  /// `reserved` is memory that the path will need. Throws OutOfMemory if no system fits.
  NewtonChoice(const linalg::ConstraintMap& a, Context& context, const Policy& policy = {},
               bool exact_only = false, double reserved = 0);

  /// Holds the Krylov solves in reserve, if a factor of M is affordable.
  void prefer_factor();
  /// A plan turns a low estimate into a true one. These make it for the factor of M, and for whichever solve
  /// is next, unless the estimate is above the ceiling.
  void plan_exact(double ceiling);
  void plan_next(double ceiling) { cheapest(nullptr, ceiling); }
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
  /// Of the next attempt. Infinite if no solve is left.
  [[nodiscard]] double cost() const;
  /// Infinite if the options or the memory rule it out.
  [[nodiscard]] double exact_cost() const;
  /// True if an exact iteration is too cheap to be worth replacing.
  [[nodiscard]] bool is_exact_trivial() const { return is_trivial(options_.front()); }
  [[nodiscard]] bool is_exact_next() const;
  /// True if the next attempt needs memory that others hold.
  [[nodiscard]] bool lacks_room() const;
  GramSource& gram() { return catalogue_.gram(); }

 private:
  struct Option {
    SolveKind kind;
    double cost = 0, bytes = 0;
    double last_work = kInfinity;
    double handicap = 1;
    bool planned = false, has_failed = false;
  };

  [[nodiscard]] bool is_trivial(const Option& option) const;
  void plan(Option& option);
  [[nodiscard]] const Option* next(const Option* except = nullptr) const;
  Option* cheapest(const Option* except, double ceiling);

  Context& context_;
  Policy policy_;
  Catalogue catalogue_;
  double room_;  // for a system, if nothing else but the path holds memory
  double slack_share_;
  std::vector<Option> options_;
  Option* current_ = nullptr;
  std::unique_ptr<NewtonSystem> system_;
  std::string complaint_;  // against the current one
  bool used_krylov_ = false;
};

}  // namespace krysdp::core
