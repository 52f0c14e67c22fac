#include "core/main_loop.hpp"

#include <fmt/core.h>

#include <variant>

#include "core/memory.hpp"
#include "core/methods/method.hpp"
#include "core/monitor.hpp"
#include "core/newton/selector.hpp"
#include "core/problem/validation.hpp"
#include "core/splitting/fallback.hpp"
#include "krysdp/errors.hpp"
#include "linalg/dense.hpp"
#include "linalg/work.hpp"

namespace krysdp::core {
namespace {

// LAPACK counts the workspace of an eigendecomposition, 2n² numbers, in a 32-bit integer.
constexpr Index kLargestOrder = 32000;

// Thrown by the poll to unwind a long computation.
struct StopRequest {
  Status status;
  const char* message;
};

// The data, the answer and its check. For the model: the iterate with its factors, residuals, best copy,
// scaling and direction, and the extra points of the other methods.
double memory_needed(const Problem& problem, const linalg::BlockLayout& layout, Method method) {
  constexpr double kProgram = 24 << 20;  // code, stacks and BLAS buffers
  constexpr double kPerEntry = 200;
  constexpr double kPerRow = 100;  // in presolve
  double rows = 0;
  for (const BlockShape& block : problem.blocks()) rows += block.order;
  const double matrices = method == Method::predictor_corrector ? 19 : method == Method::kmm ? 21 : 36;
  return kProgram + kPerRow * rows + 2 * solution_bytes(problem) +
         kPerEntry * static_cast<double>(problem.entries().size() + problem.rhs().size()) +
         matrices * sizeof(double) * static_cast<double>(layout.size());
}

// On a small problem, threads gain little, and lose much whenever another process wants the same cores.
bool worth_threads(const Problem& problem, const linalg::BlockLayout& layout) {
  constexpr double kLeastWork = 1e8;
  constexpr double kProductsPerIteration = 15;
  return kProductsPerIteration * layout.product_work() +
             linalg::work::cholesky(static_cast<double>(problem.rhs().size())) >
         kLeastWork;
}

struct Run {
  const Model& model;
  const Options& options;
  const Stopwatch& clock;
  Monitor& monitor;
  InteriorPointMethod& method;
  NewtonSelector& selector;
  Fallback& fallback;
  const linalg::Poll& poll;
  std::vector<Iteration>& log;
};

// Tries the Newton systems until one gives a step, unless the run ends first. Before a dear attempt,
// splitting has a turn. The record counts the Krylov steps of every attempt.
std::variant<Step, Result> take_step(const Run& run, Iterate& iterate, const Residuals& residuals,
                                     Iteration& record) {
  for (;;) {
    const double price = run.selector.price(run.fallback.price());
    if (price == kInfinity) {
      return run.monitor.give_up(Status::stalled,
                                 "no Krylov solve reaches the accuracy that the next step needs");
    }
    if (price > run.fallback.price()) {
      if (auto answer = run.fallback.take_turn()) return std::move(*answer);
      continue;
    }
    NewtonSystem& system = run.selector.choose(run.fallback.price());
    Step step = run.method.step(iterate, residuals, system);
    record.newton = system.name();
    record.krylov_steps += step.solve.steps;
    if (!step.dead_end.empty()) return run.monitor.give_up(Status::stalled, step.dead_end);
    if (step.solve.accepted) {
      run.selector.succeeded(std::min(step.lengths.primal, step.lengths.dual));
      return step;
    }
    run.selector.failed();
  }
}

Result follow_the_path(const Run& run, Iterate& iterate) {
  Residuals residuals;
  residuals.measure(run.model, iterate.point());
  for (bool wanted = true;;) {
    if (auto answer = run.monitor.examine(iterate.point(), residuals)) return std::move(*answer);
    if (!wanted) return run.monitor.give_up(Status::interrupted, "the callback stopped the run");
    if (run.monitor.stalled(run.method.patience())) {
      return run.monitor.give_up(Status::stalled, "the errors have stopped falling");
    }
    if (std::ssize(run.log) >= run.options.max_iterations.value_or(run.method.iteration_limit())) {
      return run.monitor.give_up(Status::iteration_limit, "the iteration limit is reached");
    }
    run.poll();

    const double began = run.clock.seconds();
    Iteration record;
    record.number = std::ssize(run.log) + 1;
    record.gap = residuals.gap;
    auto outcome = take_step(run, iterate, residuals, record);
    if (auto* result = std::get_if<Result>(&outcome)) return std::move(*result);
    const Step& step = std::get<Step>(outcome);
    residuals.measure(run.model, iterate.point());

    record.eta = step.eta;
    record.residual = step.solve.primal_residual;
    record.primal_step = step.lengths.primal;
    record.dual_step = step.lengths.dual;
    record.errors = run.monitor.estimate(residuals);
    record.seconds = run.clock.seconds() - began;
    run.log.push_back(record);
    wanted = !run.options.on_iteration || run.options.on_iteration(record);
  }
}

// Where a problem has no interior, the start decides how far rounding lets a run get. So a run that is stuck
// is repeated from the method's other starts, as long as that is cheap.
Result follow_each_start(const Run& run, Iterate& iterate) {
  for (;;) {
    Result result;
    try {
      result = follow_the_path(run, iterate);
    } catch (const linalg::NumericalError& error) {
      result = run.monitor.give_up(Status::numerical_failure, error.what());
    }
    const bool stuck = result.status == Status::stalled || result.status == Status::near_optimal ||
                       result.status == Status::numerical_failure;
    if (!stuck) return result;
    if (auto answer = run.fallback.catch_up(run.selector.work_with_krylov())) return std::move(*answer);
    if (!run.selector.start_again() || !run.method.start_again(iterate)) {
      return run.monitor.give_up(result.status, result.message);  // splitting may have a better point
    }
    run.monitor.start_again();
  }
}

// Presolve alone may have the answer, and so may the start.
std::optional<Result> immediate_answer(const Reduction& reduction, const Monitor& monitor,
                                       const Solution* start) {
  for (const Solution& ray : reduction.suspected_rays()) {
    if (auto answer = monitor.as_ray(ray)) return answer;
  }
  if (reduction.model().a.count() == 0) return monitor.give_up(Status::stalled, "no constraints are left");
  return start != nullptr ? monitor.as_optimum(*start) : std::nullopt;
}

}  // namespace

Result run_method(const Problem& problem, const Options& options, const Solution* start, double memory,
                  const Stopwatch& clock) {
  const bool presolve = options.presolve || problem.rhs().empty();
  require_memory(memory_needed(problem, {}, options.method), memory, "this problem");
  BlockPartition partition(problem, presolve);
  const double needed = memory_needed(problem, partition.layout(), options.method);
  require_memory(needed, memory, "this problem");
  if (partition.layout().largest_full_order() > kLargestOrder) {
    throw OutOfMemory(
        fmt::format("LAPACK cannot address the memory of a block of order above {}", kLargestOrder));
  }
  const linalg::ThreadScope threads(worth_threads(problem, partition.layout()) ? options.threads : 1);
  const Reduction reduction(problem, std::move(partition), presolve, memory - needed);
  const Model& model = reduction.model();
  Monitor monitor(problem, reduction, options.tolerance);
  if (auto answer = immediate_answer(reduction, monitor, start)) return std::move(*answer);

  const linalg::Poll poll = [&] {
    if (options.interrupt != nullptr && *options.interrupt)
      throw StopRequest{Status::interrupted, "interrupted"};
    if (options.time_limit && clock.seconds() > *options.time_limit) {
      throw StopRequest{Status::time_limit, "the time limit is reached"};
    }
  };
  const auto method = make_method(model, options);
  const bool may_split = options.method == Method::predictor_corrector &&
                         options.newton == Newton::automatic && !diagonal_blocks_dominate(model.a);
  Fallback fallback(model, monitor, may_split ? memory - needed : 0, poll);
  NewtonSelector selector(method->constraints(),
                          {options.newton, memory - needed - fallback.bytes(), poll,
                           options.method == Method::kmm, options.method == Method::ip_pmm, needed});
  std::vector<Iteration> log;
  Result result;
  try {
    Iterate iterate(model);
    if (start != nullptr) iterate.reset(reduction.to_model(*start));
    method->start(iterate, start != nullptr);
    result =
        follow_each_start({model, options, clock, monitor, *method, selector, fallback, poll, log}, iterate);
  } catch (const StopRequest& request) {
    result = monitor.give_up(request.status, request.message);
  } catch (const linalg::NumericalError& error) {
    result = monitor.give_up(Status::numerical_failure, error.what());
  }
  result.iterations = std::move(log);
  result.splitting_steps = fallback.steps();
  result.formed_schur_matrix = selector.formed_schur_matrix();
  return result;
}

}  // namespace krysdp::core
