#include "core/presolve/presolve.hpp"

#include "core/problem/judge.hpp"

namespace krysdp::core {
namespace {

// The data with their sparse forms, and what a step keeps for each row.
double working_bytes(const Problem& problem) {
  constexpr double kProgram = 24 << 20;  // code, stacks and BLAS buffers
  constexpr double kPerItem = 120;
  auto items = static_cast<double>(problem.entries().size() + problem.rhs().size());
  for (const BlockShape& block : problem.blocks()) items += block.order;
  return kProgram + kPerItem * items;
}

}  // namespace

std::vector<Finder> presolve_plan(const Problem& problem, const Options& options) {
  if (options.presolve) return {find_components, find_dependent_rows, find_fixed_entries};
  if (problem.rhs().empty()) return {find_components};  // no engine could run
  return {};
}

Presolve::Presolve(const Problem& given, Context& context)
    : given_(given),
      context_(context),
      lease_(context.ledger, working_bytes(given), "this problem"),
      stage_(given),
      weights_{Vector(given.rhs().size(), 1 / rhs_unit(given)), 1 / cost_unit(given)} {}

void Presolve::run(std::span<const Finder> plan) {
  for (const Finder find : plan) {
    context_.watch.poll();
    Finding finding = find(stage_, context_);
    for (CompactSolution& ray : finding.rays) rays_.push_back(undo(std::move(ray), Reading::ray));
    if (!finding.problem) continue;
    lease_.hold(lease_.bytes() + sizeof(Entry) * static_cast<double>(finding.problem->entries().size()),
                "this problem");
    finding.step->reweigh(weights_);
    steps_.push_back(std::move(finding.step));
    stage_ = Stage(problems_.emplace_back(std::move(*finding.problem)));
  }
}

CompactSolution Presolve::undo(CompactSolution point, Reading reading) const {
  for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) (*step)->undo(point, reading);
  return point;
}

CompactSolution Presolve::redo(CompactSolution point) const {
  for (const auto& step : steps_) step->redo(point);
  return point;
}

}  // namespace krysdp::core
