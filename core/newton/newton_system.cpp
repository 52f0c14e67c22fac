#include "core/newton/newton_system.hpp"

#include "linalg/runtime/work.hpp"

namespace krysdp::core {

double NewtonSystem::scaling_work(const linalg::BlockLayout& layout, Symmetrisation kind) {
  return (kind == Symmetrisation::hkm
              ? 2
              : linalg::work::kEigenProducts + (kind == Symmetrisation::aho ? 0 : 6)) *
         layout.product_work();
}

void NewtonSystem::allow(double budget) {
  allowance_ = budget;
  effort_ = {scaling_work(a_.layout(), traits().symmetrisation), budget};
}

void NewtonSystem::prepare(const Linearisation& at) {
  const Watch::Scope scope(context_.watch, Phase::newton_setup);
  context_.watch.poll();
  set_up(at);
}

// What a finished solve has cost is spent either way, and another system would have to start from nothing.
SolveReport NewtonSystem::solve(const Equations& equations, const Accuracy& accuracy, Point& direction) {
  const Watch::Scope scope(context_.watch, Phase::newton_solve);
  context_.watch.poll();
  const SolveReport report = find_direction(equations, accuracy, direction);
  context_.watch.poll();
  if (report.accepted) effort_.budget = effort_.spent + allowance_;
  return report;
}

}  // namespace krysdp::core
