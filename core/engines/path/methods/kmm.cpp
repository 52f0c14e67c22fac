#include "core/engines/path/methods/kmm.hpp"

#include <algorithm>
#include <numeric>

namespace krysdp::core {
namespace {

constexpr double kBacktrack = 0.9;
constexpr double kShortestStep = 1e-8;

}  // namespace

Kmm::Kmm(const Model& model, const KmmOptions& options)
    : model_(model),
      options_(options),
      map_(model.layout()),
      probe_(model.layout()),
      direction_(model.a),
      target_(model.c.size()),
      image_(model.b.size()),
      trial_(image_) {}

void Kmm::start(Iterate& iterate, bool warm) {
  if (!warm) iterate.reset(options_.rho, options_.rho);
  Residuals at_start;
  at_start.measure(model_, iterate.point());
  const std::optional<Vector> products = probe_.products(iterate.point(), direction_, 0);
  const double lowest = products ? std::ranges::min(*products) : 0;
  // (2.15). A residual at the level of rounding cannot be asked to fall further.
  const double rounding = 1e-13 * (1 + linalg::norm(iterate.point().s));
  gamma_ = {std::min(options_.gamma, lowest * model_.degree() / at_start.gap),
            std::min(options_.gamma, at_start.gap / at_start.primal_norm),
            at_start.dual_norm > rounding ? at_start.gap / at_start.dual_norm : options_.gamma};
}

bool Kmm::acceptable(const Iterate& iterate, const Residuals& residuals, double alpha) {
  const std::optional<Vector> products = probe_.products(iterate.point(), direction_, alpha);
  if (!products) return false;
  const double gap = std::accumulate(products->begin(), products->end(), 0.0);
  linalg::combine(1, residuals.primal, -alpha, image_, trial_);
  const double dual_norm = (1 - alpha) * residuals.dual_norm + alpha * dual_error_;
  return std::ranges::min(*products) >= gamma_.centrality * gap / model_.degree()  // (2.12)
         && gap >= gamma_.primal * linalg::norm(trial_)                            // (2.13)
         && gap >= gamma_.dual * dual_norm                                         // (2.14)
         && gap <= (1 - alpha * (1 - options_.beta)) * residuals.gap;              // (2.16)
}

Proposal Kmm::propose(const Iterate& iterate, const Residuals& residuals, NewtonSystem& system) {
  iterate.linearise(system.traits().symmetrisation != Symmetrisation::aho ? Symmetrisation::hkm
                                                                          : Symmetrisation::nesterov_todd,
                    map_);
  system.prepare({map_, iterate.point().x, iterate.point().s});
  iterate.target(map_, options_.sigma * residuals.gap / model_.degree(), nullptr, target_);
  const double allowed = options_.eta * residuals.gap;  // (3.2)
  const Accuracy accuracy{{allowed, allowed * options_.gamma / gamma_.dual}};
  const SolveReport report = system.solve({residuals.primal, residuals.dual, target_}, accuracy, direction_);
  dual_error_ = report.left.dual;
  return {report, options_.eta, &direction_, residuals.primal, 0, accuracy.bounds.dual};
}

Move Kmm::move(Iterate& iterate, const Residuals& residuals) {
  model_.a.apply(direction_.x, image_);
  const StepLengths reach = iterate.reach(direction_, 1, 0.01);
  double alpha = std::min(reach.primal, reach.dual);
  while (!acceptable(iterate, residuals, alpha)) {
    alpha *= kBacktrack;
    if (alpha < kShortestStep) return {.dead_end = "no step stays in the neighbourhood of the central path"};
  }
  return {iterate.advance(direction_, {alpha, alpha})};
}

}  // namespace krysdp::core
