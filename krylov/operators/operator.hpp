// The one interface that matrices and preconditioners share.
#pragma once

#include <span>

namespace krysdp::krylov {

template <class Real>
class Operator {
 public:
  virtual ~Operator() = default;

  /// y = (this) x. The two do not overlap. Allocates nothing.
  virtual void apply(std::span<const Real> x, std::span<Real> y) = 0;
  /// The counted work of one apply(), in the units of linalg/runtime/work.hpp.
  [[nodiscard]] virtual double work() const = 0;
};

}  // namespace krysdp::krylov
