#include "core/engines/path/methods/embedding.hpp"

#include <algorithm>

namespace krysdp::core {

void Embedding::linearise(const Point& point, const Residuals& residuals, double degree, Point& adjoint) {
  gap_ = residuals.gap;
  if (!is_active()) kappa_ = gap_ / degree;
  adjoint_.swap(adjoint.s);
  adjoint.s.resize(adjoint_.size());
  const auto [dual, overlap] = linalg::sum_pieces<2>(std::ssize(point.x), [&](Index begin, Index end) {
    return std::array{linalg::serial_dot(end - begin, &residuals.dual[begin], &adjoint.x[begin]),
                      linalg::serial_dot(end - begin, &point.x[begin], &adjoint_[begin])};
  });
  feasibility_ = linalg::dot(residuals.primal, adjoint.y) + dual;
  // But for the errors of the solve, this is κ plus a square.
  slope_ = kappa_ + std::abs(gap_ + feasibility_ - 2 * overlap);
}

Embedding::Step Embedding::step(const Point& point, double share, double product, Span target) const {
  if (!is_active()) return {};
  const auto [own, other] = linalg::sum_pieces<2>(std::ssize(target), [&](Index begin, Index end) {
    return std::array{linalg::serial_dot(end - begin, &point.s[begin], &target[begin]),
                      linalg::serial_dot(end - begin, &adjoint_[begin], &target[begin])};
  });
  double tau = (share * (gap_ + kappa_ - feasibility_) + own - other + product - kappa_) / slope_;
  // A growing τ would only shrink the point, which the ordinary step does in fewer iterations.
  tau = std::min(tau, 0.0);
  linalg::add(-2 * tau, point.x, target);
  return {tau, product - kappa_ - kappa_ * tau};
}

double Embedding::reach(Step step, double limit) const {
  return is_active() ? 1 / std::max({1 / limit, -step.tau, -step.kappa / kappa_}) : limit;
}

void Embedding::move(Step step, double length) {
  kappa_ = (kappa_ + length * step.kappa) / (1 + length * step.tau);
}

}  // namespace krysdp::core
