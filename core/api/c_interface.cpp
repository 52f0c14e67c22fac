#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <set>

#include "core/api/c_model.hpp"
#include "core/base/memory.hpp"
#include "core/base/sense.hpp"
#include "core/io/formats.hpp"
#include "core/io/sedumi.hpp"
#include "krysdp/krysdp.h"
#include "krysdp/krysdp.hpp"

namespace krysdp::core {
namespace {

void require_data(bool condition, InvalidData::Cause cause, const std::string& message) {
  if (!condition) throw InvalidData(cause, message);
}

ComplexArray array_from_c(const krysdp_array& given, const std::string& name) {
  using Cause = InvalidData::Cause;
  constexpr Index kMostSize = std::numeric_limits<std::int32_t>::max();
  require_data(std::min(given.rows, given.columns) >= 0 && std::max(given.rows, given.columns) <= kMostSize,
               Cause::size, name + " has no valid size");
  ComplexArray array{given.rows, given.columns};
  const bool sparse = given.starts != nullptr;
  for (Index j = 0; j < given.columns; ++j) {
    const Index begin = sparse ? given.starts[j] : j * given.rows;
    const Index end = sparse ? given.starts[j + 1] : begin + given.rows;
    if (begin < 0 || begin > end ||
        (begin < end && (given.real == nullptr || (sparse && given.indices == nullptr))))
      throw InvalidData(Cause::index, name + " has no values, or column starts that fall");
    for (Index k = begin; k < end; ++k) {
      const Index i = sparse ? given.indices[k] : k - begin;
      const std::complex value(given.real[k], given.imaginary != nullptr ? given.imaginary[k] : 0);
      if (i < 0 || i >= given.rows) throw InvalidData(Cause::index, name + " has an index outside its rows");
      if (!std::isfinite(value.real()) || !std::isfinite(value.imag()))
        throw InvalidData(Cause::not_finite, name + " holds a number that is not finite");
      if (value != 0.0) array.nonzeros.push_back({i, j, value});
    }
  }
  return array;
}

Problem problem_from_c(const krysdp_problem* given, double memory) {
  static const std::set<std::string_view> known{
      "f",     "l", "q",        "r",        "s",       "exponential", "dual_exponential",
      "power", "z", "xcomplex", "scomplex", "ycomplex"};
  require_data(given != nullptr && given->cones != nullptr && given->cone_fields > 0,
               InvalidData::Cause::size, "there is no problem, or it has no cones");
  SedumiCones cones;
  for (const auto& [name, count, values] : std::span(given->cones, given->cone_fields)) {
    require_data(name != nullptr && known.contains(name) && count >= 0 && (count == 0 || values != nullptr),
                 InvalidData::Cause::index,
                 fmt::format("K.{} is no field that krysdp takes", name != nullptr ? name : ""));
    cones[name].assign(values, values + count);
  }
  return sedumi_problem(SedumiLayout(std::move(cones)), array_from_c(given->a, "A"), given->transposed != 0,
                        array_from_c(given->b, "b"), array_from_c(given->c, "c"), memory);
}

template <class Enum>
Enum enum_from_c(const char* name, Enum last, const char* what) {
  for (int k = 0; name != nullptr && k <= static_cast<int>(last); ++k) {
    if (to_string(static_cast<Enum>(k)) == name) return static_cast<Enum>(k);
  }
  throw InvalidOptions(fmt::format("there is no {} '{}'", what, name != nullptr ? name : ""));
}

Options options_from_c(const krysdp_options& given, std::atomic<bool>& stop) {
  Options options{.method = enum_from_c(given.method, Method::full_newton, "method"),
                  .newton = enum_from_c(given.newton, Newton::split, "Newton solve"),
                  .tolerance = given.tolerance,
                  .threads = given.threads,
                  .presolve = given.presolve != 0,
                  .interrupt = &stop,
                  .progress_interval = 0.1,
                  .symmetry = given.symmetry != 0};
  if (given.max_iterations >= 0) options.max_iterations = given.max_iterations;
  if (!(given.time_limit < 0)) options.time_limit = given.time_limit;
  if (!(given.memory_limit < 0)) options.memory_limit = given.memory_limit;
  if (given.listen == nullptr) return options;
  const auto say = [&given, &stop](const std::string& line) {
    if (given.listen(line.c_str(), given.user) != 0) stop = true;
  };
  options.on_progress = [say](const Progress& news) { say(news.decision ? "     " + news.message : ""); };
  options.on_iteration = [say](const Iteration& step) {
    if (step.engine == EngineKind::splitting) return true;
    say(fmt::format("{:4} {:15.8e} {:15.8e} {:8.1e} {:>6} {:6}", step.number, step.errors.objective,
                    step.errors.dual_objective, step.errors.worst(), to_string(step.newton),
                    step.krylov_steps));
    return true;
  };
  return options;
}

void copy_text(std::string_view text, std::span<char> out) noexcept {
  out[text.copy(out.data(), out.size() - 1)] = 0;
}

// The caller's arrays count against the memory limit. Untouched, they may have taken none yet.
void leave_room_for(const krysdp_solution& solution, const Problem& problem, Options& options) {
  const auto bytes = [&](Half half, const double* real, const double* imaginary) {
    return sizeof(double) * count_of_variables(problem, half) *
           ((real != nullptr ? 1 : 0) + (imaginary != nullptr ? 1 : 0));
  };
  const double needed = bytes(Half::variables, solution.x, solution.x_imaginary) +
                        bytes(Half::multipliers, solution.y, solution.y_imaginary);
  if (!(options.memory_limit.value_or(1) > 0)) return;
  const double allowed = memory_allowed(options.memory_limit);
  require_memory(needed + 1, allowed, "the solution with whole matrices");
  options.memory_limit = allowed - needed;
}

void copy_half(const Problem& problem, const CompactSolution& point, Half half, double* real,
               double* imaginary) {
  if (real == nullptr && imaginary == nullptr) return;
  for_file_variables(problem, point, half, [&](Index k, std::complex<double> value) {
    if (real != nullptr) real[k] = value.real();
    if (imaginary != nullptr) imaginary[k] = value.imag();
  });
}

int report_to_c(const Result& result, krysdp_info& info) {
  info.objective = result.errors.objective;
  info.dual_objective = result.errors.dual_objective;
  std::ranges::copy(result.errors.dimacs, info.dimacs);
  info.seconds = result.seconds;
  info.iterations = std::ssize(result.iterations) + result.splitting_steps;
  copy_text(to_string(result.engine), info.engine);
  copy_text(result.message, info.message);
  copy_text(fmt::format("{}", fmt::join(result.warnings, "\n")), info.warnings);
  return static_cast<int>(result.status);
}

int solve_for_c(const krysdp_problem* given, const krysdp_options& settings, const krysdp_solution* solution,
                krysdp_info& info) {
  std::atomic<bool> stop = false;
  Options options = options_from_c(settings, stop);
  const Problem problem =
      problem_from_c(given, memory_allowed(options.memory_limit > 0 ? options.memory_limit : std::nullopt));
  if (solution != nullptr) leave_room_for(*solution, problem, options);
  const Result result = solve_compact(problem, options);
  if (solution != nullptr) {
    copy_half(problem, result.compact, Half::variables, solution->x, solution->x_imaginary);
    copy_half(problem, result.compact, Half::multipliers, solution->y, solution->y_imaginary);
  }
  return report_to_c(result, info);
}

int solve_model_for_c(const krysdp_model* given, const krysdp_options& settings, krysdp_answer* answer,
                      krysdp_info& info) {
  std::atomic<bool> stop = false;
  Options options = options_from_c(settings, stop);
  require_data(given != nullptr, InvalidData::Cause::size, "there is no model");
  if (given->engine != nullptr)
    options.engine = enum_from_c(given->engine, EngineKind::dual_scaling, "engine");
  if (!std::isnan(given->cutoff)) options.cutoff = given->cutoff;
  options.bound_dual = true;
  const CModel model(*given, array_from_c(given->g, "G"), array_from_c(given->p, "P"));
  const std::optional<CompactSolution> start = model.start();
  Result result = solve_compact(model.problem(), options, start ? &*start : nullptr);
  if (answer != nullptr) {
    model.copy(result.compact, *answer);
    answer->safe_bound = result.safe_bound.value_or(std::nan(""));
  }
  constexpr Sense kTurned{.swapped = true};
  result.status = kTurned.of(result.status);
  result.errors = kTurned.of(result.errors);
  if (result.status == Status::primal_infeasible) result.message = "the model is infeasible: z is a ray";
  if (result.status == Status::dual_infeasible)
    result.message = "the dual of the model is infeasible: x is a ray";
  return report_to_c(result, info);
}

template <class Work>
int guarded_for_c(const krysdp_options* options, krysdp_info* info, const Work& work) {
  krysdp_options defaults;
  krysdp_default_options(&defaults);
  krysdp_info unread;
  krysdp_info& own = (info != nullptr ? *info : unread) = {};
  const auto failure = [&](int code, const char* cause) {
    copy_text(cause, own.message);
    return code;
  };
  try {
    return work(options != nullptr ? *options : defaults, own);
  } catch (const InvalidData& error) {
    return failure(KRYSDP_INVALID_DATA, error.what());
  } catch (const InvalidOptions& error) {
    return failure(KRYSDP_INVALID_OPTIONS, error.what());
  } catch (const OutOfMemory& error) {
    return failure(KRYSDP_OUT_OF_MEMORY, error.what());
  } catch (const std::bad_alloc&) {
    return failure(KRYSDP_OUT_OF_MEMORY, kRefusedAllocation);
  } catch (const std::exception& error) {
    return failure(KRYSDP_ERROR, error.what());
  } catch (...) {
    return failure(KRYSDP_ERROR, "the listener has thrown an exception");
  }
}

}  // namespace
}  // namespace krysdp::core

const char* krysdp_version() {
  return KRYSDP_VERSION;
}

void krysdp_default_options(krysdp_options* options) {
  const krysdp::Options defaults;
  if (options == nullptr) return;
  *options = {defaults.tolerance,
              -1,
              -1,
              -1,
              defaults.threads,
              defaults.presolve ? 1 : 0,
              defaults.symmetry ? 1 : 0,
              to_string(defaults.method).data(),
              to_string(defaults.newton).data(),
              nullptr,
              nullptr};
}

int krysdp_solve(const krysdp_problem* problem, const krysdp_options* options,
                 const krysdp_solution* solution, krysdp_info* info) {
  return krysdp::core::guarded_for_c(options, info, [&](const krysdp_options& settings, krysdp_info& own) {
    return krysdp::core::solve_for_c(problem, settings, solution, own);
  });
}

int krysdp_solve_model(const krysdp_model* model, const krysdp_options* options, krysdp_answer* answer,
                       krysdp_info* info) {
  return krysdp::core::guarded_for_c(options, info, [&](const krysdp_options& settings, krysdp_info& own) {
    return krysdp::core::solve_model_for_c(model, settings, answer, own);
  });
}

const char* krysdp_status_name(int status) {
  constexpr std::array kErrors{"invalid_data", "invalid_options", "out_of_memory", "error"};
  if (status >= KRYSDP_OPTIMAL && status <= KRYSDP_CUTOFF)
    return to_string(static_cast<krysdp::Status>(status)).data();
  return status < 0 && status >= KRYSDP_ERROR ? kErrors.at(-status - 1) : "unknown";
}
