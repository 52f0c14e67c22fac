// The Newton systems that there are: what each would take, and how it is built.
#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "core/newton/exact_system.hpp"
#include "core/newton/gram_source.hpp"

namespace krysdp::core {

enum class SolveKind { exact, jacobi, low_rank, commutator, split };

std::string_view describe(SolveKind kind);

class Catalogue {
 public:
  Catalogue(const linalg::ConstraintMap& a, Context& context, bool may_keep_factor)
      : a_(a), context_(context), gram_(a, context), may_keep_factor_(may_keep_factor) {}

  /// Those that the options allow.
  [[nodiscard]] std::vector<SolveKind> offered() const;
  /// Planning can be costly, so this low estimate comes first.
  [[nodiscard]] double rough_work(SolveKind kind) const;
  Estimate plan(SolveKind kind);
  /// `retry` says that this kind has failed before.
  std::unique_ptr<NewtonSystem> build(SolveKind kind, bool retry);

  [[nodiscard]] const linalg::ConstraintMap& constraints() const { return a_; }
  /// What the plan of M holds, which building that system gives back.
  [[nodiscard]] double plan_bytes() const { return plan_lease_.bytes(); }
  GramSource& gram() { return gram_; }
  /// True if D is damped, as by the proximal method.
  [[nodiscard]] bool damped() const { return context_.options.method == Method::ip_pmm; }

 private:
  [[nodiscard]] bool keeps_factor() const;

  const linalg::ConstraintMap& a_;
  Context& context_;
  GramSource gram_;
  bool may_keep_factor_;
  std::unique_ptr<SchurFactor> planned_factor_;
  Lease plan_lease_{context_.ledger};
};

}  // namespace krysdp::core
