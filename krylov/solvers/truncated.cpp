#include "krylov/solvers/truncated.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace krysdp::krylov {

TruncatedStep minimise_within(Operator<double>& hessian, Operator<double>& preconditioner,
                              linalg::View gradient, const Truncation& limits, linalg::Span v,
                              const linalg::Poll& poll) {
  linalg::Vector residual(v.size());
  linalg::Vector direction(v.size());
  linalg::Vector image(v.size());
  linalg::scale(-1, gradient, residual);
  preconditioner.apply(residual, direction);
  std::ranges::fill(v, 0.0);
  const double first = linalg::dot(residual, direction);
  const double edge = limits.radius * limits.radius;
  double rz = first;
  double vv = 0;  // these three are inner products of v and the direction, in the norm of the radius
  double vp = 0;
  double pp = first;
  TruncatedStep result;
  while (result.steps < limits.steps && !result.at_edge && rz > limits.relative * limits.relative * first) {
    poll();
    ++result.steps;
    hessian.apply(direction, image);
    const double curvature = linalg::dot(direction, image);
    double length = rz / curvature;
    result.at_edge = !(curvature > 0) || vv + length * (2 * vp + length * pp) >= edge;
    if (result.at_edge) length = (std::sqrt(vp * vp + pp * (edge - vv)) - vp) / pp;
    result.decrease += length * (rz - 0.5 * length * curvature);
    linalg::add(length, direction, v);
    linalg::add(-length, image, residual);
    preconditioner.apply(residual, image);
    const double before = std::exchange(rz, linalg::dot(residual, image));
    const double carry = rz / before;
    vv += length * (2 * vp + length * pp);
    vp = carry * (vp + length * pp);
    pp = rz + carry * carry * pp;
    linalg::combine(1, image, carry, direction, direction);
  }
  result.residual = first > 0 ? std::sqrt(rz / first) : 0;
  result.length = std::sqrt(vv);
  return result;
}

}  // namespace krysdp::krylov
