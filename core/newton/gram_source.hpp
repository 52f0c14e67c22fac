#pragma once

#include <memory>

#include "core/base/context.hpp"
#include "krylov/operators/gram.hpp"

namespace krysdp::core {

/// The analysis of A Aᵀ, which several systems and splitting need.
class GramSource {
 public:
  GramSource(const linalg::ConstraintMap& a, Context& context) : a_(a), context_(context) {}

  /// A lower bound until analyse() has been called.
  [[nodiscard]] krylov::GramCost cost() const { return cost_; }
  /// If the analysis itself would not fit, the cost becomes infinite.
  void analyse();
  std::unique_ptr<krylov::Gram> take();

 private:
  const linalg::ConstraintMap& a_;
  Context& context_;
  krylov::GramCost cost_ = krylov::Gram::least_cost(a_);
  Lease lease_{context_.ledger};  // of the analysis, until it is taken
  bool analysed_ = false;
  std::unique_ptr<krylov::Gram> unused_;
};

}  // namespace krysdp::core
