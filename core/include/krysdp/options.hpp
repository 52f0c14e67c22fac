// The settings of a run. docs/command-line.md has a table of the defaults.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>

#include "krysdp/result.hpp"

namespace krysdp {

enum class Method { predictor_corrector, kmm, ip_pmm, full_nt, full_newton };

std::string_view to_string(Method method);

/// The parameters of Bellavia and Pieraccini. They must satisfy (4.6): gamma × eta < sigma < beta < 1.
struct KmmOptions {
  double sigma = 0.25;  ///< centring
  double eta = 0.05;    ///< the forcing term of (3.2)
  double beta = 0.9;    ///< the decrease of (2.16)
  double gamma = 0.1;   ///< γ̂ of (2.15)
  double rho = 100;     ///< the start is X = S = ρI on the scaled problem
};

struct Options {
  Method method = Method::predictor_corrector;
  Newton newton = Newton::automatic;
  double tolerance = 1e-7;                       ///< on the largest DIMACS error
  std::optional<std::int64_t> max_iterations{};  ///< unset: the method's own limit
  std::optional<double> time_limit{};            ///< in seconds
  std::optional<double> memory_limit{};          ///< in bytes; unset: what the machine and its cgroup allow
  int threads = 0;                               ///< 0: the cores that are free, up to OpenMP's default
  bool presolve = true;
  bool adaptive_theta = false;  ///< for full_nt and full_newton: the largest θ that keeps the proximity bound
  KmmOptions kmm{};
  /// Called after each step of any engine. Returning false stops the run. The steps of splitting have their
  /// own numbers, and are not kept in Result::iterations.
  std::function<bool(const Iteration&)> on_iteration{};
  /// Setting this flag, from any thread or a signal handler, stops the run. It may first finish one
  /// factorisation or eigendecomposition.
  const std::atomic<bool>* interrupt = nullptr;
  /// Called at each decision, and whenever neither callback has been called for `progress_interval` seconds.
  std::function<void(const Progress&)> on_progress{};
  double progress_interval = 2;
  bool symmetry = true;  ///< whether presolve looks for symmetry
  /// The only engine that may run: path following, splitting, the factored engine or dual scaling.
  std::optional<EngineKind> engine{};
  /// A promise that some optimal X has at most this trace. It gives Result::safe_bound where the constraints
  /// do not.
  std::optional<double> trace_bound{};
  /// Ends the run once the safe bound shows that the optimum is no better than this.
  std::optional<double> cutoff{};
  /// The model's variables are y, so the safe bound and the cutoff are for the objective of the dual.
  bool bound_dual = false;
};

}  // namespace krysdp
