#include "core/base/options.hpp"

#include <cmath>

#include "krysdp/errors.hpp"

namespace krysdp::core {

void validate(const Options& options) {
  constexpr int kMostThreads = 1024;
  const auto require = [](bool condition, const char* message) {
    if (!condition) throw InvalidOptions(message);
  };
  require(options.tolerance > 0 && std::isfinite(options.tolerance),
          "the tolerance must be a positive number");
  require(options.max_iterations.value_or(0) >= 0, "the iteration limit must not be negative");
  require(options.time_limit.value_or(0) >= 0, "the time limit must not be negative");
  require(options.memory_limit.value_or(1) > 0, "the memory limit must be positive");
  require(options.threads >= 0 && options.threads <= kMostThreads,
          "the number of threads must be from 0 to 1024");
  require(options.progress_interval >= 0, "the progress interval must not be negative");
  require(options.trace_bound.value_or(0) >= 0, "the trace bound must not be negative");
  require(!std::isnan(options.cutoff.value_or(0)), "the cutoff must be a number");
  const auto& [sigma, eta, beta, gamma, rho] = options.kmm;
  require(eta > 0 && eta < 1 && gamma > 0 && gamma < 1, "kmm needs eta and gamma between 0 and 1");
  require(gamma * eta < sigma && sigma < beta && beta < 1, "kmm needs gamma * eta < sigma < beta < 1");
  require(rho > 0 && std::isfinite(rho), "kmm needs a positive rho");
}

}  // namespace krysdp::core
