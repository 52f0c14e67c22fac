// Steihaug's truncated PCG (1983): minimises g·v + ½ v·Hv for any symmetric H, within a radius in the norm of
// the preconditioner's inverse.
#pragma once

#include "krylov/operators/operator.hpp"
#include "linalg/runtime/parallel.hpp"

namespace krysdp::krylov {

struct TruncatedStep {
  linalg::Index steps = 0;
  double decrease = 0;  ///< of the model
  double residual = 0;  ///< relative to g, in the preconditioner's norm
  double length = 0;
  bool at_edge = false;
};

struct Truncation {
  double radius, relative;
  linalg::Index steps;
};

TruncatedStep minimise_within(Operator<double>& hessian, Operator<double>& preconditioner,
                              linalg::View gradient, const Truncation& limits, linalg::Span v,
                              const linalg::Poll& poll);

}  // namespace krysdp::krylov
