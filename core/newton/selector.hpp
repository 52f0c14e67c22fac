// Chooses the Newton system for each iteration, from counted work alone.
//
// Each candidate has a price: what its last iteration cost, or an estimate before it has run. The cheapest is
// used, with the price of the next as its budget. If it runs out, its price rises, and the iteration is
// repeated with the new cheapest. So a wrong choice wastes about one iteration of the right one.
#pragma once

#include <memory>
#include <vector>

#include "core/newton/newton_system.hpp"

namespace krysdp::core {

/// True for trusses, sensor networks and the like: nearly every constraint has a slack or a bound of its own.
/// M is then close to diagonal plus low rank, and splitting does badly.
bool diagonal_blocks_dominate(const linalg::ConstraintMap& a);

class NewtonSelector {
 public:
  struct Setting {
    Newton choice;
    double memory;  ///< bytes that the systems may take
    linalg::Poll poll;
    bool hkm_only = false;     ///< avoid the split system, unless the user asks for it
    bool damped = false;       ///< D will have no form sym(P V Q)
    double memory_in_use = 0;  ///< for messages
  };

  /// Throws OutOfMemory if no system that the choice allows fits.
  NewtonSelector(const linalg::ConstraintMap& a, Setting setting);

  /// The price of the next attempt: an estimate if it is above the ceiling, and infinite if none is left.
  double price(double ceiling);
  /// The system for that attempt, with its budget set. `rival` is the price of what else could be done.
  NewtonSystem& choose(double rival);
  /// The attempt gave a step of this length. A short step raises the price: it may be the solve's fault.
  void succeeded(double length);
  /// The attempt missed its accuracy.
  void failed();

  /// Gets ready to repeat a run that has stalled. False if that would be too dear.
  bool start_again();

  [[nodiscard]] bool formed_schur_matrix() const { return formed_schur_matrix_; }
  /// The counted work of all attempts so far, if the last was a Krylov solve, and otherwise zero.
  [[nodiscard]] double work_with_krylov() const {
    return current_ != nullptr && current_->kind != Kind::exact ? work_ : 0;
  }

 private:
  enum class Kind { jacobi, low_rank, split, exact };
  struct Candidate {
    Kind kind;
    double price = 0;
    std::unique_ptr<NewtonSystem> system{};  // built when first needed
    bool planned = false, has_failed = false;
  };

  [[nodiscard]] double rough_work(Kind kind) const;
  [[nodiscard]] double adjusted(Kind kind, double work) const;
  void plan(Candidate& candidate);
  void set_first_price(Candidate& candidate) const;
  std::unique_ptr<NewtonSystem> build(Kind kind);
  [[nodiscard]] double scaling_work(const NewtonSystem& system) const;
  Candidate* cheapest(const Candidate* except, double ceiling);

  const linalg::ConstraintMap& a_;
  Setting setting_;
  std::vector<Candidate> candidates_;
  Candidate* current_ = nullptr;
  double work_ = 0;
  double jacobi_work_ = kInfinity;   // of its last iteration
  double least_memory_ = kInfinity;  // that a refused system needed
  bool formed_schur_matrix_ = false, used_krylov_ = false, repeated_ = false;
};

}  // namespace krysdp::core
